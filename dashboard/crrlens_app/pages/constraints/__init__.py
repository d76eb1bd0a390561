from crrlens_app.menu import Group, Page

PAGE = Page(
    "constraints", "Constraints", "Which constraints matter, and why?", Group.MARKET, order=50, settled=False
)
