from crrlens_app.menu import Group, Page

PAGE = Page(
    "desk", "LSE desk", "What should we offer, and what stays hedged?", Group.MINE, order=15, settled=False
)
