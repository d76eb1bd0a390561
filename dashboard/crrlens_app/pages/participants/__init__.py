from crrlens_app.menu import Group, Page

PAGE = Page("participants", "Participants", "Who gains and loses?", Group.MINE, order=10)
