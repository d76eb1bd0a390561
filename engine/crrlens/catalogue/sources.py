"""The documents that definitions cite, and the sets of tables that many measures need."""

DOCUMENTS = {
    "Tariff": "CAISO's tariff, as filed in July 2018",
    "2018 filing": "CAISO's tariff filing of July 2018; its Attachment C is the auction analysis of 2017",
    "2020 report": "CAISO's CRR market analysis report of 2020",
    "2024 paper": "The Department of Market Monitoring's willing-seller design of October 2024",
    "ours": "Defined by CRR Lens",
}

VALUE = ("crrs", "prices")
RENT = ("constraints",)
ADEQUACY = (*VALUE, *RENT)
FUNDING = (*ADEQUACY, "shift_factors")
AUCTION_PRICES = ("auction_prices",)
TRADES = (*VALUE, *AUCTION_PRICES)
