// A four-bit ripple-carry adder: b becomes a + b, and carry takes the overflow.
OPENQASM 2.0;
include "qelib1.inc";

gate majority c, b, a { cx a, b; cx a, c; ccx c, b, a; }
gate unmajority c, b, a { ccx c, b, a; cx a, c; cx c, b; }

qreg zero[1];
qreg a[4];
qreg b[4];
qreg carry[1];
creg total[5];

majority zero[0], b[0], a[0];
majority a[0], b[1], a[1];
majority a[1], b[2], a[2];
majority a[2], b[3], a[3];
cx a[3], carry[0];
unmajority a[2], b[3], a[3];
unmajority a[1], b[2], a[2];
unmajority a[0], b[1], a[1];
unmajority zero[0], b[0], a[0];

measure b[0] -> total[0];
measure b[1] -> total[1];
measure b[2] -> total[2];
measure b[3] -> total[3];
measure carry[0] -> total[4];
