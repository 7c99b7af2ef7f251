(reprapfirmware, line 4: centre of G68)
G21
G68 X0 Y0 R30
G55
