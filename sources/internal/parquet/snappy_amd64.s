//go:build !purego

#include "textflag.h"

// func unsnapElements(dst, src []byte, d, s int, table *[256]element) (newD, newS int)
//
// DI and SI are the places in dst and src, and R9 and R10 their ends. For each element, R13 is its
// length, BX its offset, R12 where its bytes come from, and DX its size in src after the tag.
TEXT ·unsnapElements(SB), NOSPLIT, $0-88
	MOVQ dst_base+0(FP), R8
	MOVQ dst_len+8(FP), R9
	ADDQ R8, R9
	MOVQ src_base+24(FP), SI
	MOVQ src_len+32(FP), R10
	ADDQ SI, R10
	ADDQ s+56(FP), SI
	MOVQ d+48(FP), DI
	ADDQ R8, DI
	MOVQ table+64(FP), R11
	JMP  more

	PCALIGN $32
element:
	MOVBLZX (SI), AX
	MOVL    1(SI), BX
	ANDL    4(R11)(AX*8), BX
	MOVWLZX 2(R11)(AX*8), CX
	ADDL    CX, BX
	MOVWLZX (R11)(AX*8), R13
	MOVQ    DI, R12
	SUBQ    BX, R12
	CMPQ    R12, R8
	JLT     done
	LEAL    4(AX), DX
	SHRL    $2, DX
	LEAQ    1(SI), CX
	ANDL    $3, AX
	CMOVLNE AX, DX
	CMOVQEQ CX, R12
	CMPL    R13, BX
	JA      overlapping
	MOVOU   (R12), X0
	MOVOU   X0, (DI)
	CMPL    R13, $16
	JA      long

advance:
	LEAQ (CX)(DX*1), SI
	ADDQ R13, DI

more:
	CMPQ SI, R10
	JAE  done
	CMPQ DI, R9
	JB   element

done:
	SUBQ R8, DI
	SUBQ src_base+24(FP), SI
	MOVQ DI, newD+72(FP)
	MOVQ SI, newS+80(FP)
	RET

long:
	MOVOU 16(R12), X0
	MOVOU 32(R12), X1
	MOVOU 48(R12), X2
	MOVOU X0, 16(DI)
	MOVOU X1, 32(DI)
	MOVOU X2, 48(DI)
	JMP   advance

overlapping:
	TESTL BX, BX
	JZ    done
	XORL  AX, AX
	CMPL  BX, $8
	JB    bytes

words:
	MOVQ (R12)(AX*1), BX
	MOVQ BX, (DI)(AX*1)
	ADDL $8, AX
	CMPL AX, R13
	JB   words
	JMP  advance

bytes:
	MOVBLZX (R12)(AX*1), BX
	MOVB    BX, (DI)(AX*1)
	INCL    AX
	CMPL    AX, R13
	JB      bytes
	JMP     advance
