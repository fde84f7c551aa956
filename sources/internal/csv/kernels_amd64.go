//go:build !purego

package csv

import (
	"math/bits"

	"golang.org/x/sys/cpu"
)

// bitOffsets lists the positions of the set bits of each byte.
var bitOffsets [256][8]uint32

// tailMasks is 32 zeros, then 32 times 0xff: the 32 bytes from n select the last n of a vector.
var tailMasks [64]byte

func init() {
	if !cpu.X86.HasAVX2 || !cpu.X86.HasBMI1 || !cpu.X86.HasBMI2 || !cpu.X86.HasPOPCNT || !cpu.X86.HasFMA {
		return
	}
	for b := range bitOffsets {
		for i, rest := 0, uint(b); rest != 0; i, rest = i+1, rest&(rest-1) {
			bitOffsets[b][i] = uint32(bits.TrailingZeros(rest))
		}
	}
	for i := range 32 {
		tailMasks[32+i] = 0xff
	}
	fastest = kernels{classifyAVX2, flattenAVX2, numeralsAVX2, floatsInFours, momentsInFours}
}

func floatsInFours(numerals []numeral, out []float64) bool {
	n := len(numerals) &^ 3
	clean := floatsAVX2(numerals[:n], out[:n])
	return floatsPortable(numerals[n:], out[n:]) && clean
}

func momentsInFours(data []byte, spans []span, out []int64, length uint32) bool {
	n := len(spans) &^ 3
	clean := momentsAVX2(data, spans[:n], out[:n], length)
	return momentsPortable(data, spans[n:], out[n:], length) && clean
}

//go:noescape
func classifyAVX2(data []byte, blocks []block, separator byte) (c census)

//go:noescape
func flattenAVX2(blocks []block, base uint32, marks, ends []uint32) (records int)

//go:noescape
func numeralsAVX2(data []byte, spans []span, out []numeral)

//go:noescape
func floatsAVX2(numerals []numeral, out []float64) (clean bool)

//go:noescape
func momentsAVX2(data []byte, spans []span, out []int64, length uint32) (clean bool)
