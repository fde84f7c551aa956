package int128

import (
	"math"
	"math/big"
	"math/rand"
	"testing"

	"streamd/engine/batch"
)

func toBig(a batch.Int128) *big.Int {
	n := big.NewInt(a.Hi)
	return n.Add(n.Lsh(n, 64), new(big.Int).SetUint64(a.Lo))
}

func samples() []batch.Int128 {
	values := []batch.Int128{{}, From(1), From(2), {Hi: math.MinInt64}, {Hi: math.MaxInt64, Lo: math.MaxUint64},
		{Hi: 1}, {Lo: 1 << 63}, {Lo: math.MaxUint64}, Pow10(38), Pow10(19), From(math.MaxInt64)}
	random := rand.New(rand.NewSource(1))
	for bits := 1; bits < 64; bits += 2 {
		values = append(values, From(random.Int63()>>bits), batch.Int128{Lo: random.Uint64(), Hi: random.Int63() >> (bits - 1)})
	}
	for _, a := range values {
		values = append(values, Neg(a))
	}
	return values
}

func TestPairsAgreeWithBig(t *testing.T) {
	least, most := toBig(batch.Int128{Hi: math.MinInt64}), toBig(batch.Int128{Hi: math.MaxInt64, Lo: math.MaxUint64})
	values := samples()
	for _, a := range values {
		for _, b := range values {
			x, y := toBig(a), toBig(b)
			check := func(name string, want *big.Int) func(batch.Int128, bool) {
				return func(got batch.Int128, ok bool) {
					fits := want.Cmp(least) >= 0 && want.Cmp(most) <= 0
					if ok != fits || (ok && toBig(got).Cmp(want) != 0) {
						t.Fatalf("%v %s %v = %v, %v; want %v", x, name, y, toBig(got), ok, want)
					}
				}
			}
			check("+", new(big.Int).Add(x, y))(Add(a, b))
			check("-", new(big.Int).Sub(x, y))(Sub(a, b))
			check("*", new(big.Int).Mul(x, y))(Mul(a, b))
			check("cmp", big.NewInt(int64(x.Cmp(y))))(From(int64(Cmp(a, b))), true)
			if y.Sign() == 0 || (x.Cmp(least) == 0 && b == From(-1)) {
				continue
			}
			q, r := DivMod(a, b)
			check("/", new(big.Int).Quo(x, y))(q, true)
			check("%", new(big.Int).Rem(x, y))(r, true)
			if y.Sign() > 0 {
				want, _ := new(big.Int).SetString(new(big.Rat).SetFrac(x, y).FloatString(0), 10)
				check("rounded /", want)(DivRound(a, b), true)
			}
		}
	}
}

func TestConversionsAgreeWithBig(t *testing.T) {
	for _, a := range samples() {
		x := toBig(a)
		want, _ := new(big.Float).SetInt(x).Float64()
		if got := Float(a); got != want {
			t.Errorf("Float(%v) = %v, want %v", x, got, want)
		}
		whole, _ := big.NewFloat(want).Int(nil)
		if got, ok := FromFloat(want); ok != (math.Abs(want) < 0x1p127) || (ok && toBig(got).Cmp(whole) != 0) {
			t.Errorf("FromFloat(%v) = %v, %v", want, toBig(got), ok)
		}
		if _, ok := ToInt64(a); ok != x.IsInt64() || Sign(a) != x.Sign() {
			t.Errorf("ToInt64 or Sign is wrong for %v", x)
		}
		for precision := 1; precision <= MaxDigits; precision++ {
			if FitsDigits(a, precision) != (len(new(big.Int).Abs(x).String()) <= precision) {
				t.Errorf("FitsDigits(%v, %d) is wrong", x, precision)
			}
		}
	}
}
