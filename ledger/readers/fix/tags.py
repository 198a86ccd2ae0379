"""The tags that the reader acts on, under their FIX names, and the tags that it knows to be harmless."""

from enum import IntEnum


class Tag(IntEnum):
    Account = 1
    Currency = 15
    ExecID = 17
    ExecRefID = 19
    ExecTransType = 20
    SecurityIDSource = 22
    LastMkt = 30
    LastPx = 31
    LastQty = 32
    MsgType = 35
    OrdStatus = 39
    PossDupFlag = 43
    SecurityID = 48
    SenderCompID = 49
    SendingTime = 52
    Side = 54
    Symbol = 55
    TransactTime = 60
    SymbolSfx = 65
    TradeDate = 75
    PositionEffect = 77
    NoAllocs = 78
    AllocAccount = 79
    AllocQty = 80
    ProcessCode = 81
    PossResend = 97
    SettlCurrency = 120
    OrigSendingTime = 122
    NoMiscFees = 136
    MiscFeeAmt = 137
    MiscFeeCurr = 138
    MiscFeeType = 139
    ExecType = 150
    SecurityType = 167
    MaturityMonthYear = 200
    PutOrCall = 201
    StrikePrice = 202
    CustomerOrFirm = 204
    MaturityDay = 205
    OptAttribute = 206
    SecurityExchange = 207
    Factor = 228
    ContractMultiplier = 231
    LegFactor = 253
    RefMsgType = 372
    ExecRestatementReason = 378
    PriceType = 423
    ClearingFirm = 439
    ClearingAccount = 440
    MultiLegReportingType = 442
    PartyID = 448
    PartyRole = 452
    NoPartyIDs = 453
    CFICode = 461
    TestMessageIndicator = 464
    TradeReportTransType = 487
    PartySubID = 523
    NestedPartyID = 524
    OrderCapacity = 528
    NestedPartyRole = 538
    NoNestedPartyIDs = 539
    MaturityDate = 541
    NoSides = 552
    NoLegs = 555
    LegCurrency = 556
    LegPositionEffect = 564
    LegPrice = 566
    PreviouslyReported = 570
    TradeReportID = 571
    TradeReportRefID = 572
    MatchStatus = 573
    NoClearingInstructions = 576
    ClearingInstruction = 577
    AccountType = 581
    CustOrderCapacity = 582
    LegSymbol = 600
    LegSymbolSfx = 601
    LegSecurityID = 602
    LegSecurityIDSource = 603
    LegCFICode = 608
    LegSecurityType = 609
    LegMaturityMonthYear = 610
    LegMaturityDate = 611
    LegStrikePrice = 612
    LegOptAttribute = 613
    LegContractMultiplier = 614
    LegSecurityExchange = 616
    LegRatioQty = 623
    LegSide = 624
    LegLastPx = 637
    ConfirmTransType = 666
    ContractSettlMonth = 667
    NoLegAllocs = 670
    LegSettlCurrency = 675
    LegQty = 687
    ReversalIndicator = 700
    AllocSettlCurrency = 736
    TradeReportRejectReason = 751
    SideMultiLegReportingType = 752
    NoNested2PartyIDs = 756
    Nested2PartyID = 757
    Nested2PartyRole = 759
    NoTrdRegTimestamps = 768
    TrdRegTimestamp = 769
    TrdRegTimestampType = 770
    BookingType = 775
    NoPartySubIDs = 802
    PartySubIDType = 803
    SecondaryTradeReportID = 818
    TradeLinkID = 820
    TradeAllocIndicator = 826
    TrdType = 828
    TrdSubType = 829
    TransferReason = 830
    QtyType = 854
    SecondaryTrdType = 855
    TradeReportType = 856
    TrdMatchID = 880
    SecondaryTradeReportRefID = 881
    MiscFeeBasis = 891
    TrdRptStatus = 939
    LegStrikeCurrency = 942
    StrikeCurrency = 947
    LegContractSettlMonth = 955
    StrikeMultiplier = 967
    LegReportID = 990
    TradeID = 1003
    SideLastQty = 1009
    ExecAckStatus = 1036
    SecondaryTradeID = 1040
    NoRootPartyIDs = 1116
    RootPartyID = 1117
    RootPartyRole = 1119
    NoRootPartySubIDs = 1120
    RootPartySubID = 1121
    RootPartySubIDType = 1122
    TradeHandlingInstr = 1123
    OrigTradeID = 1126
    OrigSecondaryTradeID = 1127
    ApplVerID = 1128
    SideCurrency = 1154
    SideSettlCurrency = 1155
    SettlMethod = 1193
    OptPayoutAmount = 1195
    CapPrice = 1199
    FloorPrice = 1200
    FlexibleIndicator = 1244
    MarketID = 1301
    ApplResendFlag = 1352
    LegPutOrCall = 1358
    NoFills = 1362
    LegLastQty = 1418
    StrikePriceDeterminationMethod = 1478
    OptPayoutType = 1482
    NoComplexEvents = 1483

    @property
    def label(self) -> str:
        return f"{self.name} ({self.value})"


def _numbers(spans: str) -> frozenset[int]:
    ends = (span.split("-") for span in spans.split())
    return frozenset(number for each in ends for number in range(int(each[0]), int(each[-1]) + 1))


# Every other tag of a trade capture report in FIX 4.4 and 5.0 SP2. They tell of the session, the order, the
# underlying, bonds and repos, or of amounts and terms that the ledger works out from the product.
HARMLESS = _numbers("""
    6 8-14 18 34 37-38 40 44 50 56-59 63-64 66 70 83 89-91 93 99 106-107 115-116 118-119 126 128-129 136 142-145
    151-152 155-159 194-195 198 212-213 218 220-227 230 232-252 254-257 263 305-313 315-318 325 336 347-351 354-355
    362-365 369 376-377 381 430 435-436 447 454-460 462-463 467-472 479 483 497 516 518-521 525-527 529 542-543 545
    565 568 574-575 578-579 586-588 591-599 604-607 615 617-622 625 627-630 654 660-663 669 683 688-691 696-699 701
    707-708 711 715-717 738-740 748 753 758 760-764 771 779 781-786 788 797 801 804-807 810 819 821-825 852-853
    864-868 873-879 882-889 898 912-922 941 943 956 965-966 968-975 987 989 991 993-994 996-1002 1005-1008
    1011-1019 1033-1035 1038-1039 1041-1042 1044-1046 1049-1064 1071-1075 1079-1088 1093 1115 1118 1124-1125 1129
    1132 1134 1136 1138-1139 1145-1147 1151-1152 1156 1158 1164 1180-1181 1184-1186 1188 1190-1192 1194 1196-1198
    1212-1213 1224 1227 1242 1300 1328-1345 1350 1379-1384 1387-1392 1405 1419-1425 1427-1432 1435-1437
    1439-1441 1444 1449-1460 1479-1481 1484-1496
""")
# What an execution report adds to those, in FIX 4.2 to 5.0 SP2. They tell of the order, and of the other side.
HARMLESS |= _numbers("""
    21 29 41 47 76 103 109-111 113 168 192-193 210-211 229 258-260 337 370 375 382 388-389 424-427 432 437-438 480-481
    484-485 494 513 515 544 548-549 551 583-584 589-590 635-636 638-639 641 651-652 655 685 693 790 811 835-851 893 911
    957-961 1028-1032 1089-1092 1094-1114 1189 1361 1363-1365 1443 1445-1448
""")

# The length of each field that can hold any bytes, even the separator. The field itself comes next.
DATA_LENGTHS = _numbers("90 93 95 212 348 350 352 354 356 358 360 362 364 445 618 621 1184 1401 1403")
