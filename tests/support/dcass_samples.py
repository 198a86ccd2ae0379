"""Small files in the layouts of DTOP and RP006. The figures of TCH 500 are those published for 2 July 2025."""

TCH = '"01","SOM","STOCK OPTIONS","TCH","30","JUL","25",500.00,10228,9406,1293,2649,76,12.40,-1.90,17131,15287,2057,3067,153,9.82,-0.27'  # noqa: E501
INDEX = '"HSI","HANG SENG FUTURES & OPTIONS"'


def dcass(*rows, day="20250702", report="DTOP", house="HKCC"):
    lines = [f'"H","{report}","DCASS","{day}","{day}195046","{house}",1', *rows, f'"T",{len(rows)},"EOF"']
    return "\r\n".join(lines) + "\r\n"


def _start(market, product, expiry):
    return ",".join(['"01"', market, *(f'"{cell}"' for cell in (product, *expiry.split()))])


def future(expiry, interest, price, product="HSI", market=INDEX):
    return f"{_start(market, product, expiry)},{interest},1,2,3,4,{price},-5"


def option(expiry, strike, call, put, product="HSI", market=INDEX):
    """`call` and `put` are each a gross open interest and a settlement price."""
    sides = (f"{interest},1,2,3,4,{price},-5" for interest, price in (call, put))
    return f"{_start(market, product, expiry)},{strike},{','.join(sides)}"
