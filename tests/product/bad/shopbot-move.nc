(linuxcnc, line 2: ShopBot)
M3,1.5,2.0,-0.1
