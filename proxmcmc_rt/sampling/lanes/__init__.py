"""Eight numbers at a time, in the processor's vector registers. It all works in compiled code only.

The compiler's own vectoriser gains little on a hundred days: it calls exp and log one by one, and
its checks and remainder loops cost more than the arithmetic. Here every array is padded to whole
blocks of eight, and nothing checks bounds. LLVM splits the vectors on narrower processors.
"""
