from crrlens_app.menu import Group, Page

PAGE = Page("arbitrage", "Arbitrage", "Who gains between auctions?", Group.MARKET, order=40)
