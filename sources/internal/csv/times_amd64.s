//go:build !purego

#include "textflag.h"
#include "vectors_amd64.h"

// See times.go for patterns and headroom. The day's also cover the space after it.
LANES(monthPattern, 0x2d30302d30303030)
LANES(monthHeadroom, 0x7f76767f76767676)
LANES(dayPattern, 0x203030)
LANES(dayHeadroom, 0x7f7676)
LANES(spaceToT, 0x740000)
LANES(clockPattern, 0x30303a30303a3030)
LANES(clockHeadroom, 0x767a7f767a7f7676)
LANES(topBits, 0x8080808080808080)

// Shuffles that close up the digits: YYYYMM__ and HHMMSS__.
HALVES(monthDigits, 0x8080060503020100, 0x80800e0d0b0a0908)
HALVES(clockDigits, 0x8080070604030100, 0x80800f0e0c0b0908)

// By month from 1: its length, and the days before it beyond 28 for each month.
HALVES(monthLengths, 0x1f1e1f1e1f1c1f00, 0x0000001f1e1f1e1f)
HALVES(monthExtras, 0x0d0b080603030000, 0x0000001a18151310)

LANES(tens, 0x010a010a010a010a)
LANES(yearWeights, 0x0000000000010064)  // 100, 1
LANES(clockWeights, 0x00000001003c0e10) // 3600, 60, 1
LANES(dateLimits, 0x001f000c00630063)   // 99, 99, 12, 31
LANES(clockLimits, 0x0000003b003b0017)  // 23, 59, 59
LANES(lowWord, 0xffff)
LANES(two, 2)
LANES(three, 3)
LANES(firstYear, 1901)
LANES(lastYear, 198)
LANES(monthDays, 28)
LANES(yearDays, 365)
LANES(epoch, 25231)                     // 1901 to 1970, a month of 28 days and a day
LANES(microsPerDay, 10546875)           // divided by 2^13
LANES(microsPerSecond, 1000000)
LANES(notAMoment, 0x8000000000000000)

// func momentsAVX2(data []byte, spans []span, out []int64, length uint32) (clean bool)
//
// It does the work of momentsPortable on a multiple of four spans, one in each 64-bit lane. A lane
// of Y7 is other than zero once its text is known to be wrong.
TEXT ·momentsAVX2(SB), NOSPLIT, $0-81
	MOVQ  data_base+0(FP), SI
	MOVQ  spans_base+24(FP), R8
	MOVQ  spans_len+32(FP), CX
	MOVQ  out_base+48(FP), DI
	MOVL  length+72(FP), R9
	SPLATQ(R9, X13, Y13)
	SPLATQ($0xffff, X12, Y12)           // the bytes from the day on that count
	VPXOR Y14, Y14, Y14                 // zero
	VPXOR Y11, Y11, Y11                 // anything unclean so far
	CMPL  R9, $10
	JEQ   start
	SPLATQ($0xffffff, X12, Y12)

start:
	SHRQ $2, CX
	JZ   done

four:
	MOVL        (R8), AX
	MOVL        8(R8), BX
	MOVL        16(R8), DX
	MOVL        24(R8), R10
	VMOVDQU     (SI)(AX*1), X2
	VMOVDQU     (SI)(BX*1), X3
	VINSERTI128 $1, (SI)(DX*1), Y2, Y2
	VINSERTI128 $1, (SI)(R10*1), Y3, Y3
	VPUNPCKLQDQ Y3, Y2, Y0
	VPUNPCKHQDQ Y3, Y2, Y1

	VPXOR    monthPattern<>(SB), Y0, Y0
	VPXOR    dayPattern<>(SB), Y1, Y1
	VPXOR    spaceToT<>(SB), Y1, Y2
	VPMINUB  Y2, Y1, Y1
	VPAND    Y12, Y1, Y1
	VPADDUSB monthHeadroom<>(SB), Y0, Y7
	VPADDUSB dayHeadroom<>(SB), Y1, Y2
	VPOR     Y2, Y7, Y7
	VPAND    topBits<>(SB), Y7, Y7

	VPSHUFB    monthDigits<>(SB), Y0, Y0
	VPSLLQ     $48, Y1, Y1
	VPOR       Y1, Y0, Y0
	VPMADDUBSW tens<>(SB), Y0, Y0       // century, year, month, day
	VPSUBUSW   dateLimits<>(SB), Y0, Y2
	VPOR       Y2, Y7, Y7
	VPMADDWD   yearWeights<>(SB), Y0, Y3
	VPSRLQ     $32, Y0, Y4
	VPAND      lowWord<>(SB), Y4, Y4    // month
	VPSRLQ     $48, Y0, Y5              // day

	VPAND    three<>(SB), Y3, Y1
	VPXOR    two<>(SB), Y4, Y2
	VPOR     Y2, Y1, Y1
	VPCMPEQQ Y14, Y1, Y1                // -1 in a leap February
	VMOVDQU  monthLengths<>(SB), Y2
	VPSHUFB  Y4, Y2, Y2
	VPSUBQ   Y1, Y2, Y2
	VPSUBUSW Y2, Y5, Y2                 // the day is past the month's end
	VPCMPEQQ Y14, Y5, Y1                // or is 0
	VPOR     Y2, Y7, Y7
	VPOR     Y1, Y7, Y7
	VPSUBQ   firstYear<>(SB), Y3, Y3    // years
	VPSUBUSW lastYear<>(SB), Y3, Y2
	VPOR     Y2, Y7, Y7

	VPCMPGTQ two<>(SB), Y4, Y1
	VPSUBQ   Y1, Y3, Y1
	VPSRLQ   $2, Y1, Y1                 // leap days passed
	VPMULUDQ yearDays<>(SB), Y3, Y0
	VPADDQ   Y1, Y0, Y0
	VPMULUDQ monthDays<>(SB), Y4, Y1
	VMOVDQU  monthExtras<>(SB), Y2
	VPSHUFB  Y4, Y2, Y2
	VPADDQ   Y2, Y1, Y1
	VPSUBQ   epoch<>(SB), Y5, Y5
	VPADDQ   Y5, Y1, Y1
	VPADDQ   Y1, Y0, Y0                 // days
	CMPL     R9, $10
	JEQ      store

	VMOVDQU     11(SI)(AX*1), X2
	VMOVDQU     11(SI)(BX*1), X3
	VINSERTI128 $1, 11(SI)(DX*1), Y2, Y2
	VINSERTI128 $1, 11(SI)(R10*1), Y3, Y3
	VPUNPCKLQDQ Y3, Y2, Y1
	VPXOR       clockPattern<>(SB), Y1, Y1
	VPADDUSB    clockHeadroom<>(SB), Y1, Y2
	VPAND       topBits<>(SB), Y2, Y2
	VPOR        Y2, Y7, Y7
	VPSHUFB     clockDigits<>(SB), Y1, Y1
	VPMADDUBSW  tens<>(SB), Y1, Y1      // hour, minute, second
	VPSUBUSW    clockLimits<>(SB), Y1, Y2
	VPOR        Y2, Y7, Y7
	VPMADDWD    clockWeights<>(SB), Y1, Y1
	VPSRLQ      $32, Y1, Y2
	VPADDD      Y2, Y1, Y1
	VPMULUDQ    microsPerSecond<>(SB), Y1, Y1
	VPSLLQ      $13, Y0, Y0
	VPMULDQ     microsPerDay<>(SB), Y0, Y0
	VPADDQ      Y1, Y0, Y0

store:
	VPOR      Y7, Y11, Y11
	VPCMPEQQ  Y14, Y7, Y7
	VMOVDQU   notAMoment<>(SB), Y1
	VBLENDVPD Y7, Y0, Y1, Y0
	VMOVDQU   Y0, (DI)

	VMOVDQU (R8), Y1
	VPSLLQ  $32, Y1, Y2
	VPSUBQ  Y2, Y1, Y1
	VPSRLQ  $32, Y1, Y1                 // each span's length
	VPXOR   Y13, Y1, Y1
	VPOR    Y1, Y11, Y11

	ADDQ $32, R8
	ADDQ $32, DI
	DECQ CX
	JNZ  four

done:
	VPTEST Y11, Y11
	SETEQ  clean+80(FP)
	VZEROUPPER
	RET
