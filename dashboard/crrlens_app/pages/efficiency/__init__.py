from crrlens_app.menu import Group, Page

PAGE = Page("efficiency", "Auction efficiency", "What did a dollar of payout cost?", Group.MARKET, order=30)
