package gen

import (
	"context"
	"fmt"
	"io"
	"strings"
)

func (b *bank) writeUsers(_ context.Context, w io.Writer) error {
	text := []byte("id,current_age,retirement_age,birth_year,birth_month,gender,address,latitude,longitude," +
		"per_capita_income,yearly_income,total_debt,credit_score,num_credit_cards\n")
	d := b.dice(2)
	for _, id := range d.Perm(userCount) {
		user, age := b.users[id], d.between(18, 90)
		text = fmt.Appendf(text, "%d,%d,%d,%d,%d,%s,%d %s %s,%.2f,%.2f,$%d,$%d,$%d,%d,%d\n",
			id, age, d.between(58, 74), 2019-age, d.between(1, 12), d.pick([]string{"Female", "Male"}),
			d.between(1, 9999), d.pick(townStems), d.pick(streetKinds), 26+21*d.Float64(), -122+51*d.Float64(),
			user.income, user.income*2039/1000, int(d.ExpFloat64()*60_000), d.between(480, 850), user.cards)
	}
	_, err := w.Write(text)
	return err
}

// writeCards drops the leading zeros of a cvv, as the real file does.
func (b *bank) writeCards(_ context.Context, w io.Writer) error {
	text := []byte("id,client_id,card_brand,card_type,card_number,expires,cvv,has_chip,num_cards_issued," +
		"credit_limit,acct_open_date,year_pin_last_changed,card_on_dark_web\n")
	d := b.dice(3)
	for _, id := range d.Perm(cardCount) {
		c, opened, chip, leaked := b.cards[id], d.between(1995, 2009), "NO", "No"
		if c.chip {
			chip = "YES"
		}
		if d.IntN(500) == 0 {
			leaked = "Yes"
		}
		text = fmt.Appendf(text, "%d,%d,%s,%s,%s%013d,%02d/%d,%d,%s,%d,$%d,%02d/%d,%d,%s\n",
			id, c.user, c.brand, c.kind, cardPrefixes[c.brand], d.Int64N(1e13), d.between(1, 12), d.between(2020, 2024),
			d.IntN(1000), chip, d.between(1, 3), c.limit, d.between(1, 12), opened, d.between(opened, 2019), leaked)
	}
	_, err := w.Write(text)
	return err
}

func writeCategories(_ context.Context, w io.Writer) error {
	var members []string
	for _, category := range merchantCategories {
		members = append(members, fmt.Sprintf(`    "%d": %q`, category.code, category.description))
	}
	_, err := fmt.Fprintf(w, "{\n%s\n}", strings.Join(members, ",\n"))
	return err
}
