//go:build !purego

#include "textflag.h"
#include "vectors_amd64.h"

// func numeralsAVX2(data []byte, spans []span, out []numeral)
//
// Each field is loaded so that it ends with the vector. Whatever precedes its point is taken from
// a second load, one byte earlier, which closes the gap.
TEXT ·numeralsAVX2(SB), NOSPLIT, $0-72
	MOVQ  data_base+0(FP), SI
	MOVQ  spans_base+24(FP), R8
	MOVQ  spans_len+32(FP), R9
	MOVQ  out_base+48(FP), DI
	LEAQ  ·tailMasks(SB), R10
	SPLAT($0x2e2e2e2e, X8, Y8)    // '.'
	SPLAT($0x30303030, X9, Y9)    // '0'
	SPLAT($0x76767676, X10, Y10)  // takes a byte above 9 to 0x80
	SPLAT($0x010a010a, X11, Y11)  // 10, 1
	SPLAT($0x00010064, X12, Y12)  // 100, 1
	SPLAT($0x00012710, X13, Y13)  // 10000, 1
	SPLATQ($100000000, X14, Y14)
	MOVQ  $10000000000000000, R13
	TESTQ R9, R9
	JZ    done

field:
	MOVL  (R8), AX
	MOVL  4(R8), BX
	XORL  R11, R11
	CMPB  (SI)(AX*1), $0x2d
	SETEQ R11                     // negative
	MOVL  BX, CX
	SUBL  AX, CX
	SUBL  R11, CX                 // length without the sign
	LEAL  -1(CX), AX
	CMPL  AX, $31
	JAE   other

	VMOVDQU   -32(SI)(BX*1), Y0
	VMOVDQU   -33(SI)(BX*1), Y1
	VPCMPEQB  Y0, Y8, Y2
	VPAND     (R10)(CX*1), Y2, Y2
	VPMOVMSKB Y2, DX
	TZCNTL    DX, AX              // 32 if there is no point
	MOVL      $31, R12
	SUBL      AX, R12             // places, or -1
	MOVL      $32, BX
	CMOVLCC   R12, BX             // bytes that stay where they are
	ADCL      $-1, CX             // digits
	JZ        other
	CMPL      R12, $-1
	CMOVLEQ   DX, R12

	VMOVDQU   (R10)(BX*1), Y2
	VPBLENDVB Y2, Y0, Y1, Y0
	VPSUBB    Y9, Y0, Y0
	VPAND     (R10)(CX*1), Y0, Y0
	VPADDUSB  Y10, Y0, Y2
	VPMOVMSKB Y2, AX
	TESTL     AX, AX
	JNZ       other

	VPMADDUBSW   Y11, Y0, Y0
	VPMADDWD     Y12, Y0, Y0
	VPACKUSDW    Y0, Y0, Y0
	VPMADDWD     Y13, Y0, Y0
	VPMULUDQ     Y14, Y0, Y1
	VPSRLQ       $32, Y0, Y0
	VPADDQ       Y1, Y0, Y0       // 16 digits in each half
	VEXTRACTI128 $1, Y0, X1
	VMOVQ        X0, AX
	VMOVQ        X1, BX
	CMPQ         AX, $1000
	JAE          other
	IMULQ        R13, AX
	ADDQ         BX, AX
	MOVQ         AX, (DI)
	MOVL         R12, 8(DI)
	MOVL         R11, 12(DI)

next:
	ADDQ $8, R8
	ADDQ $16, DI
	DECQ R9
	JNZ  field

done:
	VZEROUPPER
	RET

other:
	MOVQ $0, (DI)
	MOVL $-1, 8(DI)
	MOVL $0, 12(DI)
	JMP  next

// func floatsAVX2(numerals []numeral, out []float64) (clean bool)
//
// It follows floatsPortable, on a multiple of four numerals. Until they are stored, the lanes hold
// them in the order 0, 2, 1, 3.
TEXT ·floatsAVX2(SB), NOSPLIT, $0-49
	MOVQ  numerals_base+0(FP), SI
	MOVQ  numerals_len+8(FP), CX
	MOVQ  out_base+24(FP), DI
	LEAQ  ·divisors(SB), R10
	SPLATQ($0x4330000000000000, X8, Y8)   // 2^52, whose last bit counts 1
	SPLATQ($0x4530000000000000, X9, Y9)   // 2^84, whose last bit counts 2^32
	SPLATQ($0x3ff0000000400000, X10, Y10) // 1 + 2^-30
	SPLATQ($0x3fefffffff800000, X11, Y11) // 1 - 2^-30
	VPXOR Y12, Y12, Y12                   // any doubt so far
	SHRQ  $2, CX
	JZ    done

four:
	VMOVDQU     (SI), Y2
	VPUNPCKLQDQ 32(SI), Y2, Y0
	VPUNPCKHQDQ 32(SI), Y2, Y7
	VPSRLQ      $32, Y7, Y7
	VPSLLQ      $63, Y7, Y7            // sign

	MOVL        8(SI), AX
	MOVL        40(SI), BX
	MOVL        24(SI), DX
	MOVL        56(SI), R8
	ANDL        $31, AX
	ANDL        $31, BX
	ANDL        $31, DX
	ANDL        $31, R8
	VMOVSD      (R10)(AX*8), X6
	VMOVHPD     (R10)(BX*8), X6, X6
	VMOVSD      (R10)(DX*8), X5
	VMOVHPD     (R10)(R8*8), X5, X5
	VINSERTF128 $1, X5, Y6, Y6         // divisor

	VPBLENDD     $0xaa, Y8, Y0, Y1
	VSUBPD       Y8, Y1, Y1            // lower
	VPSRLQ       $32, Y0, Y0
	VPOR         Y9, Y0, Y0
	VSUBPD       Y9, Y0, Y0            // upper
	VADDPD       Y1, Y0, Y2            // digits
	VSUBPD       Y2, Y0, Y0
	VADDPD       Y1, Y0, Y0            // what digits lacks
	VDIVPD       Y6, Y2, Y3            // quotient
	VFNMADD231PD Y6, Y3, Y2
	VADDPD       Y0, Y2, Y2
	VDIVPD       Y6, Y2, Y2            // correction
	VMOVAPD      Y3, Y4
	VFMADD231PD  Y10, Y2, Y3
	VFMADD231PD  Y11, Y2, Y4
	VCMPPD       $4, Y3, Y4, Y4        // all ones, a NaN, unless they are equal
	VPOR         Y4, Y12, Y12
	VPOR         Y4, Y3, Y3
	VPOR         Y7, Y3, Y3
	VPERMQ       $0xd8, Y3, Y3
	VMOVDQU      Y3, (DI)

	ADDQ $64, SI
	ADDQ $32, DI
	DECQ CX
	JNZ  four

done:
	VPTEST Y12, Y12
	SETEQ  clean+48(FP)
	VZEROUPPER
	RET
