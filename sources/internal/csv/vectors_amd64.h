// SPLAT fills a vector with a 32-bit pattern. It clobbers AX.
#define SPLAT(pattern, x, y) \
	MOVL         pattern, AX; \
	VMOVD        AX, x;       \
	VPBROADCASTD x, y

// SPLATQ fills a vector with a 64-bit pattern. It clobbers AX.
#define SPLATQ(pattern, x, y) \
	MOVQ         pattern, AX; \
	VMOVQ        AX, x;       \
	VPBROADCASTQ x, y

// HALVES defines a vector whose two halves each hold the words a and b.
#define HALVES(name, a, b) \
	DATA  name<>+0(SB)/8, $a;  \
	DATA  name<>+8(SB)/8, $b;  \
	DATA  name<>+16(SB)/8, $a; \
	DATA  name<>+24(SB)/8, $b; \
	GLOBL name<>(SB), RODATA|NOPTR, $32

// LANES defines a vector of four equal words.
#define LANES(name, a) HALVES(name, a, a)
