(grbl, line 2: ShopBot)
'SHOPBOT FILE IN MM
