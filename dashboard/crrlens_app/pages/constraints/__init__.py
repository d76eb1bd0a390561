from crrlens_app.menu import Group, Page

PAGE = Page("constraints", "Constraints", "Why is this one short?", Group.MARKET, order=50, settled=False)
