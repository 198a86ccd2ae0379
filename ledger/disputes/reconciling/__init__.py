"""Compare someone else's table with a view of the ledger, and give each break its likely cause.

`comparing` is the way in. `theirs` reads the file, with `forms`, `words`, `tables`, `names` and `dates`. `holdings`,
`margins`, `calls`, `postings` and `trades` compare the views. `causes` explains a gap in money, by trying guesses on
a `day_book`; `matching` pairs trades. `open_interest` compares HKEX's reports with the `whole_market`, and
`interest_causes` explains those breaks.
"""
