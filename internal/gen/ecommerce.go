package gen

import (
	"context"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"path/filepath"
	"strconv"
	"strings"
	"time"
)

// Ecommerce describes a shop's customers and orders, with faults planted in them.
type Ecommerce struct {
	Seed              uint64
	Customers, Orders int64
}

// Planted tells how many rows of a file have a fault.
type Planted struct {
	File, Fault string
	Rows        int64
}

// quota picks an exact number of rows at random, in one pass.
type quota struct {
	Planted
	left int64
}

// strikes decides for one row. It must be asked for each row that can have the fault, and
// candidates counts this one and those to come.
func (q *quota) strikes(random *rand.Rand, candidates int64) bool {
	if random.Int64N(candidates) >= q.left {
		return false
	}
	q.left--
	q.Rows++
	return true
}

// shopWriter holds what the two files share.
type shopWriter struct {
	Ecommerce
	random *rand.Rand
	quotas []*quota
	// indebted holds the customers with a negative spend.
	indebted map[int64]bool
}

func (s *shopWriter) plant(file, fault string, share float64, rows int64) *quota {
	q := &quota{Planted{File: file, Fault: fault}, int64(math.Round(share * float64(rows)))}
	s.quotas = append(s.quotas, q)
	return q
}

// Write writes customers.csv and orders.csv into dir, and faults.csv with the counts that it gives.
func (e Ecommerce) Write(ctx context.Context, dir string) ([]Planted, error) {
	s := &shopWriter{Ecommerce: e, random: rand.New(rand.NewPCG(e.Seed, 0)), indebted: map[int64]bool{}}
	if err := s.customers(ctx, dir); err != nil {
		return nil, err
	}
	if err := s.orders(ctx, dir); err != nil {
		return nil, err
	}
	planted := make([]Planted, len(s.quotas))
	for i, q := range s.quotas {
		planted[i] = q.Planted
	}
	return planted, writeRows(ctx, filepath.Join(dir, "faults.csv"), "file,fault,rows", int64(len(planted)), func(w io.Writer, n int64) {
		fmt.Fprintf(w, "%s,%s,%d\n", planted[n-1].File, planted[n-1].Fault, planted[n-1].Rows)
	})
}

var shopPlaces = [][2]string{
	{"USA", "Chicago"}, {"USA", `"Portland, OR"`}, {"UK", "Leeds"}, {"UK", "London"}, {"Germany", "Köln"},
	{"France", "Lyon"}, {"Canada", "Montréal"}, {"Australia", "Perth"}, {"India", "Pune"}, {"Brazil", "São Paulo"},
}

func (s *shopWriter) customers(ctx context.Context, dir string) error {
	const file = "customers.csv"
	plant := func(fault string, share float64) *quota { return s.plant(file, fault, share, s.Customers) }
	noPhone, noCity := plant("no phone", 0.02), plant("no city", 0.015)
	negative, repeated := plant("negative total_spent", 0.001), plant("repeated email", 0.044)
	const header = "customer_id,first_name,last_name,email,phone,registration_date,country,city,customer_segment,total_spent,is_active"
	// owners are some earlier customers who have an email of their own, and a spend that keeps them.
	var owners []int64
	random := s.random
	return writeRows(ctx, filepath.Join(dir, file), header, s.Customers, func(w io.Writer, id int64) {
		left, owner, spent := s.Customers-id+1, id, random.Int64N(1_000_000)
		// The two faults never meet, so each repeated email costs exactly one more customer.
		switch {
		case id > 1 && negative.strikes(random, left):
			spent, s.indebted[id] = -1-spent/10, true
		case id > 1 && repeated.strikes(random, left-negative.left):
			owner = drawFrom(random, owners...)
		case len(owners) < 1<<16:
			owners = append(owners, id)
		default:
			owners[random.IntN(len(owners))] = id
		}
		first, last := givenNames[owner%int64(len(givenNames))], familyNames[owner%int64(len(familyNames))]
		phone, place := fmt.Sprintf("+1-%d-555-01%02d", 200+random.IntN(800), random.IntN(100)), drawFrom(random, shopPlaces...)
		fmt.Fprintf(w, "%d,%s,%s,%s.%d@example.com,%s,%s,%s,%s,%s,%s,%t\n", id, first, last, strings.ToLower(first[:1]+last[:1]), owner,
			blankIf(noPhone.strikes(random, left), phone), s.dayFrom(2020, 3), place[0], blankIf(noCity.strikes(random, left), place[1]),
			drawFrom(random, "Basic", "Basic", "Standard", "Standard", "Premium", "VIP"), centsText(spent), random.IntN(5) > 0)
	})
}

var shopProducts = []string{
	"Electronics,Headphones", `Electronics,"Monitor 27"""`, "Clothing,Jacket", "Clothing,Socks", "Books,Atlas", "Books,Cookbook",
	"Home,Lamp", `Home,"Pan, cast iron"`, "Sports,Racket", "Sports,Yoga Mat", "Toys,Puzzle", "Beauty,Soap",
}

func (s *shopWriter) orders(ctx context.Context, dir string) error {
	const file = "orders.csv"
	plant := func(fault string, share float64) *quota { return s.plant(file, fault, share, s.Orders) }
	noStatus, noCountry := plant("no status", 0.005), plant("no shipping country", 0.04)
	badQuantity, badPrice := plant("quantity at or below zero", 0.01), plant("price at or below zero", 0.01)
	wrongTotal, stranded := plant("wrong total", 0.02), plant("customer with negative total_spent", 0)
	const header = "order_id,customer_id,order_date,product_category,product_name,quantity,unit_price,total_amount," +
		"payment_method,order_status,shipping_country"
	random := s.random
	return writeRows(ctx, filepath.Join(dir, file), header, s.Orders, func(w io.Writer, id int64) {
		left, customer, quantity, price := s.Orders-id+1, 1+random.Int64N(s.Customers), 1+random.Int64N(5), 199+random.Int64N(50_000)
		if s.indebted[customer] {
			stranded.Rows++
		}
		if badQuantity.strikes(random, left) {
			quantity = -random.Int64N(3)
		}
		if badPrice.strikes(random, left) {
			price *= -random.Int64N(2)
		}
		total := quantity * price
		if wrongTotal.strikes(random, left) {
			total += drawFrom[int64](random, -1, 1) * (1 + random.Int64N(150))
		}
		fmt.Fprintf(w, "%d,%d,%s,%s,%d,%s,%s,%s,%s,%s\n", id, customer, s.dayFrom(2023, 2), drawFrom(random, shopProducts...),
			quantity, centsText(price), centsText(total), drawFrom(random, "Credit Card", "Debit Card", "Wallet", "Bank Transfer"),
			blankIf(noStatus.strikes(random, left), drawFrom(random, "Delivered", "Delivered", "Shipped", "Pending", "Cancelled")),
			blankIf(noCountry.strikes(random, left), drawFrom(random, shopPlaces...)[0]))
	})
}

func (s *shopWriter) dayFrom(year, years int) string {
	return time.Date(year, time.January, 1+s.random.IntN(365*years), 0, 0, 0, 0, time.UTC).Format(time.DateOnly)
}

func centsText(cents int64) string { return strconv.FormatFloat(float64(cents)/100, 'f', 2, 64) }

func blankIf(blank bool, text string) string {
	if blank {
		return ""
	}
	return text
}
