package gen

import (
	"context"
	"io"
	"math"
	"math/rand/v2"
	"path/filepath"
	"runtime"

	"golang.org/x/sync/errgroup"
)

// TPCH describes the eight tables of the TPC-H benchmark, with its columns, keys, domains and
// relations. The rows are not those of its own generator. So that small tables still answer
// every query, some values are dealt out evenly instead of drawn, and some rare ones are planted.
type TPCH struct {
	Seed  uint64
	Scale float64
}

// A stream is an independent sequence of random numbers.
type stream uint64

const (
	regionStream stream = iota + 1
	nationStream
	supplierStream
	customerStream
	partStream
	partsuppStream
	ordersStream
	lineitemStream
	saleStream
)

const suppliersPerPart = 4

// tpchTables knows the tables' sizes, which is all that their keys depend on.
type tpchTables struct {
	seed                                        uint64
	suppliers, customers, parts, orders, clerks int64
}

// Write writes NAME.tbl into dir for each table. Memory does not grow with the scale.
func (t TPCH) Write(ctx context.Context, dir string) error {
	scaled := func(rows float64, least int64) int64 { return max(int64(math.Round(rows*t.Scale)), least) }
	g := tpchTables{
		seed:      t.Seed,
		suppliers: scaled(10_000, suppliersPerPart),
		customers: scaled(150_000, 1),
		parts:     scaled(200_000, 1),
		orders:    scaled(1_500_000, 1),
		clerks:    scaled(1000, 1000),
	}
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(runtime.GOMAXPROCS(0))
	for _, table := range []struct {
		name   string
		stream stream
		count  int64
		// add appends the row or rows of the nth key, counted from 1.
		add func(w *tblWriter, n int64)
	}{
		{"lineitem", lineitemStream, g.orders, g.sales().addLineItems},
		{"orders", ordersStream, g.orders, g.sales().addOrder},
		{"partsupp", partsuppStream, g.parts, g.addSupplies},
		{"part", partStream, g.parts, g.addPart},
		{"customer", customerStream, g.customers, g.addCustomer},
		{"supplier", supplierStream, g.suppliers, g.addSupplier},
		{"nation", nationStream, int64(len(nations)), addNation},
		{"region", regionStream, int64(len(regions)), addRegion},
	} {
		group.Go(func() error {
			return writeFile(filepath.Join(dir, table.name+".tbl"), func(to io.Writer) error {
				w := tblWriter{dice: g.dice(table.stream)}
				return w.writeAll(ctx, to, table.count, table.add)
			})
		})
	}
	return group.Wait()
}

type dice struct{ *rand.Rand }

func (g tpchTables) dice(s stream) dice { return dice{rand.New(rand.NewPCG(g.seed, uint64(s)<<56))} }

// between includes both ends.
func (d dice) between(low, high int64) int64 { return low + d.Int64N(high-low+1) }

func (d dice) pick(words []string) string { return words[d.IntN(len(words))] }

// deal gives a key one of n values, such that each run of n keys has all of them.
func (g tpchTables) deal(s stream, key, n int64) int64 {
	shift := rand.NewPCG(g.seed, uint64(s)<<56|uint64((key-1)/n)).Uint64() % uint64(n)
	return (key + int64(shift)) % n
}

func addRegion(w *tblWriter, n int64) {
	w.integer(n - 1)
	w.words(regions[n-1])
	w.comment(31, 115)
}

func addNation(w *tblWriter, n int64) {
	w.integer(n - 1)
	w.words(nations[n-1].name)
	w.integer(nations[n-1].region)
	w.comment(31, 114)
}

// addContact appends the six columns that suppliers and customers begin with.
func (g tpchTables) addContact(w *tblWriter, s stream, title string, key int64) {
	nation := g.deal(s, key, int64(len(nations)))
	w.integer(key)
	w.numbered(title, key, 9)
	w.address()
	w.integer(nation)
	w.phone(nation + 10)
	w.hundredths(w.between(-999_99, 9999_99))
}

func (g tpchTables) addSupplier(w *tblWriter, key int64) {
	const oneIn = 2000
	g.addContact(w, supplierStream, "Supplier#", key)
	switch key % oneIn {
	case 2:
		w.remark("Customer", "Complaints")
	case 3:
		w.remark("Customer", "Recommends")
	default:
		w.comment(25, 100)
	}
}

func (g tpchTables) addCustomer(w *tblWriter, key int64) {
	g.addContact(w, customerStream, "Customer#", key)
	w.words(w.pick(segments))
	w.comment(29, 116)
}

func (g tpchTables) addPart(w *tblWriter, key int64) {
	const brands, containers = 25, 40
	kind := g.deal(partStream, key, brands*containers)
	brand, container := kind%brands, kind/brands
	maker := 1 + brand/5
	w.integer(key)
	w.partName()
	w.numbered("Manufacturer#", maker, 1)
	w.numbered("Brand#", 10*maker+1+brand%5, 2)
	w.words(w.pick(grades), w.pick(finishes), w.pick(metals))
	w.integer(w.between(1, 50))
	w.words(containerSizes[container%5], containerKinds[container/5])
	w.hundredths(retailCents(key))
	w.comment(5, 22)
}

func retailCents(part int64) int64 { return 900_00 + part/10%20_001 + 100*(part%1000) }

// supplierOf gives the ith supplier of a part. Each is from another quarter of the suppliers, so
// they differ at every scale.
func (g tpchTables) supplierOf(part, i int64) int64 {
	quarter := g.suppliers / suppliersPerPart
	return (part+i*quarter+i*((part-1)/g.suppliers)%quarter)%g.suppliers + 1
}

func (g tpchTables) addSupplies(w *tblWriter, part int64) {
	for i := range int64(suppliersPerPart) {
		w.integer(part)
		w.integer(g.supplierOf(part, i))
		w.integer(w.between(1, 9999))
		w.hundredths(w.between(1_00, 1000_00))
		w.comment(49, 198)
	}
}
