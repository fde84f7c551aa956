package aggregate

import (
	"encoding/binary"
	"math"
	"math/big"
	"math/bits"

	"streamd/internal/rowcode"
)

// dyadic is mantissa * 2^exponent. Sums and products of doubles are exact in it.
type dyadic struct {
	mantissa big.Int
	exponent int
}

// maxExponent is beyond that of any sum of fourth powers.
const maxExponent = 1 << 13

func whole(n int64) *dyadic { return new(dyadic).setInt(n) }

func (d *dyadic) setInt(n int64) *dyadic {
	d.mantissa.SetInt64(n)
	d.exponent = 0
	return d
}

// setFloat takes a finite value.
func (d *dyadic) setFloat(f float64) {
	fraction, exponent := math.Frexp(f)
	mantissa := int64(fraction * (1 << 53))
	zeros := bits.TrailingZeros64(uint64(mantissa))
	d.setInt(mantissa >> zeros).exponent = exponent - 53 + zeros
}

func (d *dyadic) setProduct(a, b *dyadic) *dyadic {
	d.mantissa.Mul(&a.mantissa, &b.mantissa)
	d.exponent = a.exponent + b.exponent
	return d
}

// add adds term, and spoils it.
func (d *dyadic) add(term *dyadic) *dyadic {
	switch {
	case term.mantissa.Sign() == 0:
		return d
	case d.mantissa.Sign() == 0:
		d.exponent = term.exponent
	case term.exponent < d.exponent:
		d.mantissa.Lsh(&d.mantissa, uint(d.exponent-term.exponent))
		d.exponent = term.exponent
	default:
		term.mantissa.Lsh(&term.mantissa, uint(term.exponent-d.exponent))
	}
	d.mantissa.Add(&d.mantissa, &term.mantissa)
	return d
}

func times(coefficient int64, factors ...*dyadic) *dyadic {
	product := whole(coefficient)
	for _, factor := range factors {
		product.setProduct(product, factor)
	}
	return product
}

// float gives the nearest double.
func (d *dyadic) float() float64 {
	f, _ := d.big().Float64()
	return f
}

// over gives the double nearest to a quotient. The divisor must not be zero.
func (d *dyadic) over(divisor *dyadic) float64 {
	f, _ := new(big.Float).SetPrec(53).Quo(d.big(), divisor.big()).Float64()
	return f
}

func (d *dyadic) big() *big.Float {
	f := new(big.Float).SetInt(&d.mantissa)
	return f.SetMantExp(f, d.exponent)
}

// appendCode writes nothing for zero. Otherwise it writes, for an odd mantissa, twice the exponent
// plus one if negative as a varint, and then the magnitude big-endian.
func (d *dyadic) appendCode(code []byte, scratch *big.Int) []byte {
	if d.mantissa.Sign() == 0 {
		return code
	}
	zeros := d.mantissa.TrailingZeroBits()
	code = binary.AppendVarint(code, 2*(int64(d.exponent)+int64(zeros))+oneIf(d.mantissa.Sign() < 0))
	start := len(code)
	code = append(code, make([]byte, (scratch.Rsh(&d.mantissa, zeros).BitLen()+7)/8)...)
	scratch.FillBytes(code[start:])
	return code
}

func (d *dyadic) setCode(code []byte) error {
	head, n := binary.Varint(code)
	if n < 0 || head < -2*maxExponent || head > 2*maxExponent {
		return rowcode.ErrDamaged
	}
	d.exponent = int(head >> 1)
	if d.mantissa.SetBytes(code[n:]); head&1 != 0 {
		d.mantissa.Neg(&d.mantissa)
	}
	return nil
}
