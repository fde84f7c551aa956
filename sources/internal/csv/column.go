package csv

import (
	"cmp"
	"strings"

	"streamd/engine/batch"
	"streamd/sources/internal/spelling"
)

// guess is what a column's sampled values say of its type.
type guess struct {
	// time is the widest kind of the dates and timestamps, and form covers all other values.
	time batch.Kind
	form
	times, others int
	// doubtful counts those of the others that may be codes, and words those that are text.
	doubtful, words int
	// word is the first of the words.
	word     string
	currency string
	// letters has a bit for T and for F. One of them alone is a code.
	letters uint8
}

// timesPerStray is how many dates or timestamps outweigh one value that is neither.
const timesPerStray = 500

func (g *guess) add(text string, mark spelling.Ways) {
	// No sample has enough times to outweigh so many strays.
	if g.words > sampleBytes/timesPerStray {
		return
	}
	f, traits := inspect(text, mark)
	one := guess{form: f, others: 1, currency: traits.Currency}
	switch {
	case f.kind == batch.Null:
		return
	case spelling.IsTime(f.kind):
		one = guess{time: f.kind, times: 1}
	case f.kind == batch.Varchar:
		one.words, one.word = 1, text
	case f.kind == batch.Boolean && len(text) == 1:
		one.doubtful, one.letters = 1, 1<<strings.IndexByte("tf", text[0]|0x20)
	case traits.Doubtful:
		one.doubtful = 1
	}
	g.merge(&one)
}

func (g *guess) merge(more *guess) {
	g.time, g.kind = widen(g.time, more.time), widen(g.kind, more.kind)
	g.whole, g.places = max(g.whole, more.whole), max(g.places, more.places)
	g.long, g.floating, g.letters = g.long || more.long, g.floating || more.floating, g.letters|more.letters
	g.times, g.others, g.doubtful, g.words = g.times+more.times, g.others+more.others, g.doubtful+more.doubtful, g.words+more.words
	if more.currency != "" && g.currency != "" && more.currency != g.currency {
		g.kind = batch.Varchar
	}
	g.word, g.currency = cmp.Or(g.word, more.word), cmp.Or(g.currency, more.currency)
}

// result has the kind Null if there were no values.
func (g *guess) result() batch.Type {
	const cents = 2
	switch kind := widen(g.time, g.kind); {
	case g.times >= g.others*timesPerStray:
		return batch.Type{Kind: g.time}
	case g.doubtful == g.others && g.letters != 3:
		return batch.Type{Kind: batch.Varchar}
	case !spelling.IsNumber(kind) || (g.floating && !g.long):
		return batch.Type{Kind: kind}
	case g.floating:
		return batch.Type{Kind: batch.Varchar}
	case g.currency != "":
		return exactType(g.whole, max(g.places, cents))
	case kind == batch.Double && g.long:
		return exactType(max(g.whole, shortDecimal+1-g.places), g.places)
	default:
		return batch.Type{Kind: kind}
	}
}

func (g *guess) isTyped() bool {
	kind := g.result().Kind
	return kind != batch.Varchar && kind != batch.Null
}

// spoilt tells whether a few words are all that make the column text. Codes such as 007 do not count.
func (g *guess) spoilt() bool {
	return g.words > 0 && g.others+g.times-g.doubtful >= 3*g.words && countDigits(g.word) < len(g.word) && g.result().Kind == batch.Varchar
}
