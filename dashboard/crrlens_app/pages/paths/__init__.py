from crrlens_app.menu import Group, Page

PAGE = Page("paths", "Paths", "What has this path been worth?", Group.MINE, order=30, settled=False)
