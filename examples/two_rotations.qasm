OPENQASM 2.0;
include "qelib1.inc";
qreg q[3];
// A rotation about ZZZ
cx q[0], q[1]; cx q[1], q[2]; rz(0.3) q[2]; cx q[1], q[2]; cx q[0], q[1];
// A rotation about XZX
h q[0]; h q[2];
cx q[0], q[1]; cx q[1], q[2]; rz(0.5) q[2]; cx q[1], q[2]; cx q[0], q[1];
h q[0]; h q[2];
