Minimize
 obj: -1.0
 -3.0 x0
 -4.0 x1
 -5.0 x2
 +1.5 x3
Subject To
 u0:
 +2.0 x0
 +3.0 x1
 +4.0 x2
 -1.0 x3
 <= 5.0
Bounds
 +0.0 <= x0 <= +1.0
 +0.0 <= x1 <= +1.0
 +0.0 <= x2 <= +1.0
 +0.0 <= x3 <= +4.0
Binary
 x0
 x1
 x2
General
 x3
End
