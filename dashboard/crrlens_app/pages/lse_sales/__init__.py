from crrlens_app.menu import Group, Page

PAGE = Page("lse-sales", "LSE sales", "Did we sell too cheaply?", Group.MINE, order=20)
