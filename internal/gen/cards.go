package gen

import (
	"context"
	"fmt"
	"io"
	"math/rand/v2"
	"path/filepath"
	"runtime"
	"time"

	"golang.org/x/sync/errgroup"
)

// CardsStart is when generated card payments begin by default.
var CardsStart = time.Date(2010, time.January, 1, 0, 0, 0, 0, time.UTC)

// Cards describes the five files of the medallion example: made-up card payments in date order,
// fraud labels for two in three of them, and the users, cards and merchant categories they name.
type Cards struct {
	Seed  uint64
	Rows  int64
	Start time.Time
	// Span is the time that the payments cover, evenly.
	Span time.Duration
}

// Write writes the files into dir. Memory does not grow with the number of rows.
func (c Cards) Write(ctx context.Context, dir string) error {
	b := newBank(c)
	for name, write := range map[string]func(context.Context, io.Writer) error{
		"users_data.csv":          b.writeUsers,
		"cards_data.csv":          b.writeCards,
		"mcc_codes.json":          writeCategories,
		"transactions_data.csv":   b.writePayments,
		"train_fraud_labels.json": b.writeLabels,
	} {
		if err := writeFile(filepath.Join(dir, name), func(w io.Writer) error { return write(ctx, w) }); err != nil {
			return err
		}
	}
	return nil
}

// The numbers of things are those of the public data set.
const userCount, cardCount, merchantCount, townCount = 2000, 6146, 75_000, 12_500

// bank is everything that payments refer to.
type bank struct {
	Cards
	users     []cardUser
	cards     []card
	merchants []merchant
	towns     []town
}

type cardUser struct{ town, cards, income int }

type card struct {
	user        int
	brand, kind string
	chip        bool
	limit       int64 // dollars
}

type merchant struct {
	category *merchantCategory
	// place is the city, state and zip as CSV fields.
	place          string
	online, abroad bool
}

type town struct {
	name, state string
	zip         int
	abroad      bool
}

func (b *bank) dice(purpose uint64) dice { return dice{rand.New(rand.NewPCG(b.Seed, purpose<<56))} }

// skewed draws a number below n, and favours the small ones.
func (d dice) skewed(n int) int {
	u := d.Float64()
	return int(u * u * u * float64(n))
}

func newBank(c Cards) *bank {
	b := &bank{Cards: c}
	d := b.dice(1)
	for i := range townCount {
		b.towns = append(b.towns, newTown(d, i))
	}
	for range userCount {
		b.users = append(b.users, cardUser{town: d.IntN(townCount), income: 9000 + int(d.ExpFloat64()*14_000)})
	}
	for i := range cardCount {
		owner := i
		if i >= userCount {
			owner = d.IntN(userCount)
		}
		b.users[owner].cards++
		b.cards = append(b.cards, newCard(d, owner, b.users[owner].income))
	}
	for i := range merchantCount {
		b.merchants = append(b.merchants, newMerchant(d, b.towns[i%townCount], i >= merchantCount-onlineMerchants))
	}
	return b
}

func newTown(d dice, n int) town {
	stems, endings := len(townStems), len(townEndings)
	name := townPrefixes[n/(stems*endings)%len(townPrefixes)] + townStems[n%stems] + townEndings[n/stems%endings]
	if d.IntN(40) == 0 {
		return town{name: name, state: d.pick(countries), abroad: true}
	}
	return town{name: name, state: usStates[d.skewed(len(usStates))], zip: int(d.between(1001, 99_900))}
}

func newCard(d dice, owner, income int) card {
	product := cardProducts[0]
	for i, draw := 0, d.IntN(100); draw >= 0; i++ {
		product = cardProducts[i]
		draw -= product.percent
	}
	c := card{user: owner, brand: product.brand, kind: product.kind, chip: d.IntN(10) > 0}
	switch c.limit = int64(float64(income) * (0.2 + d.Float64())); c.kind {
	case "Credit":
		c.limit = c.limit / 150 * 100
	case prepaid:
		c.limit = d.between(0, 145)
	}
	return c
}

// newMerchant spells a zip as the real file does: as a float, so with no leading zero.
func newMerchant(d dice, t town, online bool) merchant {
	m := merchant{category: &merchantCategories[d.skewed(len(merchantCategories))], online: online, abroad: t.abroad && !online}
	switch {
	case online:
		m.place = "ONLINE,,"
	case t.abroad:
		m.place = fmt.Sprintf("%s,%s,", t.name, t.state)
	default:
		m.place = fmt.Sprintf("%s,%s,%d.0", t.name, t.state, t.zip+d.IntN(2))
	}
	return m
}

// writeInOrder writes the text of items 0 to n, which fill makes side by side, a range at a time.
func writeInOrder(ctx context.Context, w io.Writer, n int64, fill func(text []byte, from, to int64) []byte) error {
	const rangeSize = 1 << 14
	texts := make([][]byte, 4*runtime.GOMAXPROCS(0))
	for next := int64(0); next < n; {
		var group errgroup.Group
		used := 0
		for ; used < len(texts) && next < n; used, next = used+1, next+rangeSize {
			text, from := &texts[used], next
			group.Go(func() error {
				*text = fill((*text)[:0], from, min(from+rangeSize, n))
				return ctx.Err()
			})
		}
		if err := group.Wait(); err != nil {
			return err
		}
		for _, text := range texts[:used] {
			if _, err := w.Write(text); err != nil {
				return err
			}
		}
	}
	return nil
}
