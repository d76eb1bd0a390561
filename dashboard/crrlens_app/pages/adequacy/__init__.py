from crrlens_app.menu import Group, Page

PAGE = Page("adequacy", "Revenue adequacy", "Did rent cover the CRRs?", Group.MARKET, order=20, settled=False)
