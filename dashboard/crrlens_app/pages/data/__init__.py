from crrlens_app.menu import Group, Page

PAGE = Page("data", "Data", "Is my data in, and right?", Group.DATA, order=20, settled=False)
