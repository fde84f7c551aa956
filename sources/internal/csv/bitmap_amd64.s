//go:build !purego

#include "textflag.h"
#include "vectors_amd64.h"

// MATCH sets AX to a bit for each of the 64 bytes in Y0 and Y1 that equals its like in wanted.
#define MATCH(wanted) \
	VPCMPEQB  Y0, wanted, Y2; \
	VPCMPEQB  Y1, wanted, Y3; \
	VPMOVMSKB Y2, AX;         \
	VPMOVMSKB Y3, BX;         \
	SHLQ      $32, BX;        \
	ORQ       BX, AX

// func classifyAVX2(data []byte, blocks []block, separator byte) (c census)
TEXT ·classifyAVX2(SB), NOSPLIT, $0-88
	MOVQ    data_base+0(FP), SI
	MOVQ    blocks_base+24(FP), DI
	MOVQ    blocks_len+32(FP), CX
	MOVBLZX separator+48(FP), BX
	IMULL   $0x01010101, BX
	SPLAT(BX, X4, Y4)
	SPLAT($0x0a0a0a0a, X5, Y5)
	SPLAT($0x22222222, X6, Y6)
	VPXOR   Y7, Y7, Y7
	XORL    R8, R8
	XORL    R9, R9
	XORL    R10, R10
	TESTQ   CX, CX
	JZ      done

block:
	VMOVDQU (SI), Y0
	VMOVDQU 32(SI), Y1
	VPOR    Y0, Y7, Y7
	VPOR    Y1, Y7, Y7
	MATCH(Y4)
	MOVQ    AX, (DI)
	POPCNTQ AX, AX
	ADDQ    AX, R8
	MATCH(Y5)
	MOVQ    AX, 8(DI)
	POPCNTQ AX, AX
	ADDQ    AX, R9
	MATCH(Y6)
	MOVQ    AX, 16(DI)
	ORQ     AX, R10
	MOVQ    $0, 24(DI)
	ADDQ    $64, SI
	ADDQ    $32, DI
	DECQ    CX
	JNZ     block

done:
	VPMOVMSKB Y7, AX
	MOVQ      R8, c_separators+56(FP)
	MOVQ      R9, c_lineEnds+64(FP)
	MOVQ      R10, c_quotes+72(FP)
	MOVQ      AX, c_nonASCII+80(FP)
	VZEROUPPER
	RET

// EMIT stores the offsets for one byte of the bitmap in AX, whose own offset is in every lane of Y0.
// It always stores eight, so that no branch depends on the text. The rotation leaves that byte
// times 32, the size of a row of bitOffsets.
#define EMIT(rotation) \
	RORXQ   $rotation, AX, DX;   \
	ANDL    $0x1fe0, DX;         \
	VPADDD  (R11)(DX*1), Y0, Y2; \
	VMOVDQU Y2, (DI)(R8*4);      \
	POPCNTL DX, DX;              \
	ADDQ    DX, R8;              \
	VPADDD  Y1, Y0, Y0

// func flattenAVX2(blocks []block, base uint32, marks, ends []uint32) (records int)
TEXT ·flattenAVX2(SB), NOSPLIT, $0-88
	MOVQ  blocks_base+0(FP), SI
	MOVQ  blocks_len+8(FP), CX
	MOVL  base+24(FP), BX
	MOVQ  marks_base+32(FP), DI
	MOVQ  ends_base+56(FP), R10
	LEAQ  ·bitOffsets(SB), R11
	SPLAT(BX, X0, Y0)
	SPLAT($8, X1, Y1)
	MOVL  $1, R8                  // marks so far
	XORL  R9, R9                  // records so far
	TESTQ CX, CX
	JZ    done

block:
	MOVQ    24(SI), DX
	ANDNQ   (SI), DX, AX
	ANDNQ   8(SI), DX, BX
	ORQ     BX, AX
	MOVQ    R9, R12
	POPCNTQ BX, DX
	ADDQ    DX, R9

	// The first line end is stored whether or not there is one.
lineEnd:
	LEAQ    -1(BX), DX
	ANDNQ   DX, BX, DX
	ANDQ    AX, DX
	POPCNTQ DX, DX
	ADDL    R8, DX
	MOVL    DX, (R10)(R12*4)
	INCQ    R12
	BLSRQ   BX, BX
	JNZ     lineEnd

	EMIT(59)
	EMIT(3)
	EMIT(11)
	EMIT(19)
	EMIT(27)
	EMIT(35)
	EMIT(43)
	EMIT(51)
	ADDQ $32, SI
	DECQ CX
	JNZ  block

done:
	MOVQ R9, records+80(FP)
	VZEROUPPER
	RET
