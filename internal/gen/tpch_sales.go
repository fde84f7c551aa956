package gen

import "streamd/internal/scalar"

var (
	firstOrderDay = scalar.Days(1992, 1, 1)
	lastOrderDay  = scalar.Days(1998, 8, 2)
	// currentDay is the day as of which items are open, shipped or returned.
	currentDay = scalar.Days(1995, 6, 17)
)

const (
	maxItems = 7
	// One order in bulkEvery is of more than 300 units, which by chance one in 26,000 is.
	bulkEvery = 5000
)

type lineItem struct {
	part, quantity, discount, tax, shipDay int64
}

func (item lineItem) cents() int64 { return item.quantity * retailCents(item.part) }

func (item lineItem) status() string {
	if item.shipDay > currentDay {
		return "O"
	}
	return "F"
}

// sales draws what orders and lineitem must agree on. Each of the two replays the same sequence.
type sales struct {
	tpchTables
	random dice
	day    int64
	items  []lineItem
}

func (g tpchTables) sales() *sales { return &sales{tpchTables: g, random: g.dice(saleStream)} }

// next draws the nth order, and gives its key. Only 8 keys in every 32 are used.
func (s *sales) next(n int64) int64 {
	count, least := s.random.between(1, maxItems), int64(1)
	if n%bulkEvery == 100 {
		count, least = maxItems, 43
	}
	s.day, s.items = s.random.between(firstOrderDay, lastOrderDay), s.items[:0]
	for range count {
		s.items = append(s.items, lineItem{
			part:     s.random.between(1, s.parts),
			quantity: s.random.between(least, 50),
			discount: s.random.between(0, 10),
			tax:      s.random.between(0, 8),
			shipDay:  s.day + s.random.between(1, 121),
		})
	}
	return n/8*32 + n%8
}

func (s *sales) addOrder(w *tblWriter, n int64) {
	w.integer(s.next(n))
	// Every third customer has no orders.
	buyer := w.Int64N(s.customers - s.customers/3)
	w.integer(buyer + buyer/2 + 1)
	status, cents := s.items[0].status(), int64(0)
	for _, item := range s.items {
		if item.status() != status {
			status = "P"
		}
		cents += item.cents() * (100 - item.discount) / 100 * (100 + item.tax) / 100
	}
	w.words(status)
	w.hundredths(cents)
	w.date(s.day)
	w.words(w.pick(priorities))
	w.numbered("Clerk#", w.between(1, s.clerks), 9)
	w.integer(0)
	w.comment(19, 78)
}

func (s *sales) addLineItems(w *tblWriter, n int64) {
	key := s.next(n)
	for i, item := range s.items {
		receiptDay, returnFlag := item.shipDay+w.between(1, 30), "N"
		if receiptDay <= currentDay {
			returnFlag = w.pick(returnFlags)
		}
		w.integer(key)
		w.integer(item.part)
		w.integer(s.supplierOf(item.part, w.Int64N(suppliersPerPart)))
		w.integer(int64(i + 1))
		w.integer(item.quantity)
		w.hundredths(item.cents())
		w.hundredths(item.discount)
		w.hundredths(item.tax)
		w.words(returnFlag)
		w.words(item.status())
		w.date(item.shipDay)
		w.date(s.day + w.between(30, 90))
		w.date(receiptDay)
		w.words(w.pick(instructions))
		w.words(w.pick(shipModes))
		w.comment(10, 43)
	}
}
