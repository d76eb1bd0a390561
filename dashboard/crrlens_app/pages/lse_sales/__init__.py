from crrlens_app.menu import Group, Page

PAGE = Page(
    "lse-sales", "LSE sales", "Did we sell too cheaply, and what should we ask?", Group.MINE, order=20
)
