package gen

import (
	"context"
	"io"
	"math"
	"math/big"
	"math/bits"
	"math/rand/v2"
	"strconv"
	"time"
)

// The last merchants are online. Each other one is in the town of its number modulo townCount.
const onlineMerchants = 500

type payment struct {
	card, merchant  int
	cents           int64
	labelled, fraud bool
}

// payer draws each payment from its number alone, so that two files in different orders agree.
type payer struct {
	*bank
	dice
	source *rand.PCG
}

func (b *bank) payer() payer {
	source := new(rand.PCG)
	return payer{bank: b, dice: dice{rand.New(source)}, source: source}
}

// paymentID leaves gaps, as the real ids do.
func paymentID(n int64) int64 { return 7_475_327 + n + n/4 }

func (p payer) draw(n int64) payment {
	p.source.Seed(p.Seed, uint64(n)*0x9e3779b97f4a7c15)
	pay := payment{labelled: p.IntN(3) > 0, card: p.IntN(cardCount)}
	c := &p.cards[pay.card]
	const shops = merchantCount - onlineMerchants
	switch where := p.IntN(100); {
	case where < 12:
		pay.merchant = shops + p.skewed(onlineMerchants)
	case where < 75:
		pay.merchant = p.users[c.user].town + townCount*p.IntN(shops/townCount)
	default:
		pay.merchant = p.skewed(shops)
	}
	m := &p.merchants[pay.merchant]
	pay.cents = 1 + int64(p.ExpFloat64()*m.category.dollars*100)
	if p.IntN(20) == 0 {
		pay.cents = -100 * p.between(50, 500) // a refund
	}
	pay.fraud = p.Float64() < fraudChance(c, m, pay.cents)
	return pay
}

// fraudChance is the pattern that a model can learn. It never reaches 0 or 1, which is the noise.
func fraudChance(c *card, m *merchant, cents int64) float64 {
	odds := 0.0004 * m.category.risk
	for _, sign := range [...]struct {
		shows  bool
		factor float64
	}{
		{m.online, 10}, {m.abroad, 40}, {!c.chip, 3}, {c.kind == prepaid, 2},
		{cents > 100_00, 4}, {cents > 300_00, 3}, {cents > c.limit*100/20, 2},
	} {
		if sign.shows {
			odds *= sign.factor
		}
	}
	return odds / (1 + odds)
}

func (b *bank) writePayments(ctx context.Context, w io.Writer) error {
	const header = "id,date,client_id,card_id,amount,use_chip,merchant_id,merchant_city,merchant_state,zip,mcc,errors\n"
	if _, err := io.WriteString(w, header); err != nil {
		return err
	}
	minutesApart := b.Span.Minutes() / float64(b.Rows)
	return writeInOrder(ctx, w, b.Rows, func(text []byte, from, to int64) []byte {
		p, minute := b.payer(), int64(-1)
		var date []byte
		for n := from; n < to; n++ {
			if at := int64(float64(n) * minutesApart); at != minute {
				minute, date = at, time.Unix(b.Start.Unix()+60*at, 0).UTC().AppendFormat(date[:0], time.DateTime+",")
			}
			text = p.appendDetails(append(appendInt(text, paymentID(n)), date...), p.draw(n))
		}
		return text
	})
}

// appendDetails writes the fields after the date.
func (p payer) appendDetails(text []byte, pay payment) []byte {
	c, m := &p.cards[pay.card], &p.merchants[pay.merchant]
	text = append(appendInt(appendInt(text, int64(c.user)), int64(pay.card)), '$')
	if pay.cents < 0 {
		text, pay.cents = append(text, '-'), -pay.cents
	}
	text = append(strconv.AppendInt(text, pay.cents/100, 10), '.', '0'+byte(pay.cents/10%10), '0'+byte(pay.cents%10), ',')
	switch {
	case m.online:
		text = append(text, "Online"...)
	case c.chip && p.IntN(5) < 2:
		text = append(text, "Chip"...)
	default:
		text = append(text, "Swipe"...)
	}
	text = appendInt(append(text, " Transaction,"...), int64(pay.merchant)+1)
	text = appendInt(append(append(text, m.place...), ','), m.category.code)
	if p.IntN(60) == 0 {
		text = append(text, paymentErrors[p.skewed(len(paymentErrors))]...)
	}
	return append(text, '\n')
}

// writeLabels writes one long line, in which the ids are in no order, as in the real file.
func (b *bank) writeLabels(ctx context.Context, w io.Writer) error {
	if _, err := io.WriteString(w, `{"target": {`); err != nil {
		return err
	}
	shuffled, first := shuffle(b.Rows), int64(0)
	for p := b.payer(); first < b.Rows && !p.draw(shuffled(first)).labelled; {
		first++
	}
	err := writeInOrder(ctx, w, b.Rows, func(text []byte, from, to int64) []byte {
		p := b.payer()
		for i := from; i < to; i++ {
			n := shuffled(i)
			pay, label := p.draw(n), `": "No"`
			if !pay.labelled {
				continue
			}
			if i != first {
				text = append(text, ", "...)
			}
			if pay.fraud {
				label = `": "Yes"`
			}
			text = append(strconv.AppendInt(append(text, '"'), paymentID(n), 10), label...)
		}
		return text
	})
	if err == nil {
		_, err = io.WriteString(w, "}}")
	}
	return err
}

// shuffle gives a permutation of the numbers below n: steps that have no divisor in common with n.
func shuffle(n int64) func(int64) int64 {
	step := int64(float64(n)/math.Phi) + 1
	for new(big.Int).GCD(nil, nil, big.NewInt(step), big.NewInt(n)).Int64() != 1 {
		step++
	}
	return func(i int64) int64 {
		high, low := bits.Mul64(uint64(i), uint64(step))
		return int64(bits.Rem64(high, low, uint64(n)))
	}
}
