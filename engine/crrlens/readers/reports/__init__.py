"""What CAISO's reports need beyond their headers: their signs, and rows that are not yet a table's."""
