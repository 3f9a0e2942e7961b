"""Tables and their cells as laboratories and spreadsheets write them."""
