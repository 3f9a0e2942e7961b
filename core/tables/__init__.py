"""Tables as people and laboratories write them.

`decoding` and `text` split a file into rows, with `comments` and `declared_codes`. `rows` finds its header and its
data, with `header_block` and `statutory`, and `packed` holds long columns. `numbers` and `negatives` read the cells.
`columns` tells which column is which, from the words that `roles` lists.
"""
