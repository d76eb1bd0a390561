from crrlens_app.menu import Group, Page

PAGE = Page("monitor", "Monitor's desk", "What deserves a look?", Group.MARKET, order=15, settled=False)
