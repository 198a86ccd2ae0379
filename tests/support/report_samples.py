"""Small daily reports in HKEX's layouts. A few of the figures are published ones."""

FUTURES_CSV = """"HANG SENG INDEX FUTURES DAILY MARKET REPORT (FINAL)"

"HSI - Hang Seng Index Futures HK$50 per index point"

,,,"Business Day"
,,,"12 APR 2013, FRIDAY   "

"Contract Month","*Open Price","Volume","Settlement Price","Change in Settlement Price","Open Interest","Change in OI"

APR-13,22173,54953,22120,-15,98222,+845
MAY-13,22063,1971,21990,-13,3411,+1689

"Contract Month",,"STRATEGY",,,"Open Price","Daily High","Daily Low","Volume"

APR-13/MAY-13,,Calendar Spread,,,-129,-127,-132,669

,,,"*** END OF REPORT ***"
"""
AFTER_EXPIRY = """HANG SENG INDEX FUTURES DAILY MARKET REPORT (Final)

HSI - Hang Seng Index Futures HK$50 per index point

          29 APR 2024, MONDAY               30 APR 2024, TUESDAY

Contract  *Open  *Close  Volume  |   *Open  Volume  Settle-   Chg in  |*Contract*Contract      Open  Change in
Month     Price   Price          |   Price             ment     Setl  |     High      Low  Interest         OI
                                 |                    Price    Price  |
APR-24        E       X          |   P      I       R          E      |     D                     0    -20,200
MAY-24   17,679  17,697  11,962  |  17,730  99,561   17,719      +38  |   17,994   15,836   120,278     -4,696

                             *** END OF REPORT ***
"""
CHINESE = """小型恒生指數期貨每日市場報告

MHI - 小型恒生指數期貨每指數點港元$10

      交易所的前交易日                    交易所的交易日
      2024 年 7 月 12 日, 星期五          2024 年 7 月 15 日, 星期一

合約月份      *開市 *最後成交  |   *開市   成交量   結算價  結算價變動  | 未平倉合約 未平倉合約變動
24 年 07 月  18,368    18,256  |  18,222   60,378   18,059        -307  |     15,743         -2,864

*** 報告完 ***
"""
WEEKLY = """WEEKLY HANG SENG INDEX OPTIONS DAILY MARKET REPORT (Final)

Weekly Hang Seng Index Options HK$50 per point

                   06 JUN 2024, THURSDAY        07 JUN 2024, FRIDAY

TOP 10 TRADED (BY VOLUME)    VOLUME    O.Q.P.  IV%     DAILY     DAILY      OPEN    O.Q.P.
C 14-JUN-24   18200             208       302   17       392       280       175       -32

CONTRACT    STRIKE *OPENING   CLOSE  |*OPENING  O.Q.P.   O.Q.P.  IV%  VOLUME  |     Open Change in
WEEK         PRICE    PRICE   PRICE  |   PRICE   CLOSE   CHANGE               | Interest        OI
07-JUN-24  18200 C      290     295  |     280       0     -301    0       6  |        0         0
14-JUN-24  18200 C        -       -  |     392     302        -   17     208  |      175         -

                                 ***  END OF REPORT  ***
"""
OPTIONS_CSV = """"HANG SENG INDEX OPTIONS DAILY MARKET REPORT (FINAL)"
,,,"BUSINESS DAY"
,,,"24 APR 2024, WEDNESDAY"
"CONTRACT MONTH","STRIKE PRICE","C/P","*OPENING PRICE","O.Q.P. CLOSE","O.Q.P. CHANGE","IV%","VOLUME","OPEN INTEREST"
MAY-24,17600,P,700,640,-250,21,15,80
"*** END OF REPORT ***"
"""
STOCK_HEADINGS = (
    '"CONTRACT",,,"OPENING PRICE#","SETTLEMENT PRICE","CHANGE IN SETTLEMENT","IV%","VOLUME","OPEN INTEREST"'
)
STOCKS_CSV = f""""STOCK OPTIONS DAILY MARKET REPORT AS AT 29 MAY 2017"

{STOCK_HEADINGS}
"CLASS TCH - TENCENT HOLDINGS LTD",,,"CLOSING PRICE HK$  274.80"

MAY17,270.00,C,6.00,4.80,-3.25,0,20,0
MAY17,285.00,C,0.00,0.00,-0.09,0,0,4775
JUN17,270.00,C,0.00,9.50,-,24,0,12

,,,,,"TOTAL CALL",,20,4787

{STOCK_HEADINGS}
"CLASS ZZZ - NOT LISTED",,,"CLOSING PRICE HK$    3.00"

JUN17,3.00,C,0.00,0.10,+0.01,30,0,0
JUN17,3.00,P,0.00,0.11,-0.01,30,0,0

,,,"***End of Report***"
"""
STOCKS_TEXT = """STOCK OPTIONS DAILY MARKET REPORT AS AT 02 OCT 2026

     CONTRACT        OPENING   SETTLE-  CHANGE IN  IV%     VOLUME        OPEN       CHANGE
                      PRICE#      MENT       SETL                    INTEREST        IN OI
                                 PRICE      PRICE

CLASS TCH - TENCENT HOLDINGS LTD                  CLOSING PRICE HK$ 1,001.500

02OCT26  1000.00 C      0.00      1.50      -0.14    0          0          54            0
09OCT26  1000.00 C      0.00     12.40      -0.08   26         96       1,203          +95
29OCT26  1000.00 C      0.00     30.10      -0.10   27          0           0            0

                                 ***End of Report***
"""
