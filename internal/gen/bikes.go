package gen

import (
	"context"
	"fmt"
	"io"
	"math/rand/v2"
	"path/filepath"
	"strings"
	"time"
)

const byteOrderMark = "\uFEFF"

// Bikes describes a wholesaler's four files, as spreadsheets in several countries saved them.
type Bikes struct {
	Seed uint64
	// Lines counts order lines. There are as many shops as Customers.
	Lines, Customers, Models int64
}

// Write writes the files into dir.
func (b Bikes) Write(ctx context.Context, dir string) error {
	files := []struct {
		name, header string
		rows         int64
		row          func(io.Writer, *rand.Rand, int64)
	}{
		{"Customers.csv", "CustomerKey, Prefix, FirstName, LastName, BirthDate, MaritalStatus, Gender, EmailAddress, " +
			"AnnualIncome, TotalChildren, EducationLevel, Occupation, HomeOwner", b.Customers, writeCyclist},
		{"bikes.csv", byteOrderMark + "bike.id;model;category1;category2;frame;price", b.Models, writeBike},
		{"bikeshops.csv", byteOrderMark + "bikeshop.id;bikeshop.name;bikeshop.city;bikeshop.state;latitude;longitude", b.Customers, writeBikeshop},
		{"orders.csv", byteOrderMark + ";order.id;order.line;order.date;customer.id;product.id;quantity", b.Lines, b.orderLines()},
	}
	for i, file := range files {
		random := rand.New(rand.NewPCG(b.Seed, uint64(i)))
		err := writeRows(ctx, filepath.Join(dir, file.name), file.header, file.rows, func(w io.Writer, id int64) { file.row(w, random, id) })
		if err != nil {
			return err
		}
	}
	return nil
}

// writeCyclist puts a space after each comma, and the day before the month.
func writeCyclist(w io.Writer, random *rand.Rand, id int64) {
	first, last := drawFrom(random, givenNames...), drawFrom(random, familyNames...)
	born := time.Date(1970, time.January, 1+random.IntN(30*365), 0, 0, 0, 0, time.UTC)
	prefix, gender := "Mr.", "Male"
	if random.IntN(2) == 0 {
		prefix, gender = drawFrom(random, "Ms.", "Mrs."), "Female"
	}
	fmt.Fprintf(w, "%d, %s, %s, %s, %s, %s, %s, %s%d@example.com, %d, %d, %s, %s, %s\n",
		id, prefix, first, last, born.Format("02/01/2006"), drawFrom(random, "Single", "Married"), gender, strings.ToLower(first), id,
		1000*(35+random.IntN(50)), random.IntN(4), drawFrom(random, "Bachelor's", "Master's", "PhD"),
		drawFrom(random, "Engineer", "Teacher", "Nurse", "Chef", "Pilot"), drawFrom(random, "Yes", "No"))
}

func writeBike(w io.Writer, random *rand.Rand, id int64) {
	category := drawFrom(random, "Road;Elite Road", "Road;Endurance Road", "Road;Cyclocross", "Mountain;Trail",
		"Mountain;Cross Country Race", "Mountain;Sport", "Mountain;Fat Bike")
	frame, price := "Aluminum", 400+5*random.IntN(600)
	if random.IntN(2) == 0 {
		frame, price = "Carbon", 1800+10*random.IntN(1100)
	}
	fmt.Fprintf(w, "%d;%s %d;%s;%s;%d\n", id, drawFrom(random, "Swift", "Ridge Disc", "Comet Evo", "Boulder", "Heron Team"), id, category, frame, price)
}

// writeBikeshop writes decimal commas.
func writeBikeshop(w io.Writer, random *rand.Rand, id int64) {
	city, state, _ := strings.Cut(drawFrom(random, "Albany;NY", "Boise;ID", "Dayton;OH", "El Paso;TX", "Fresno;CA", "Tulsa;OK"), ";")
	fmt.Fprintf(w, "%d;%s %s;%[2]s;%[4]s;%d,%06d;-%d,%06d\n", id, city, drawFrom(random, "Cycles", "Wheels", "Spokes"), state,
		30+random.IntN(15), random.IntN(1e6), 73+random.IntN(47), random.IntN(1e6))
}

// orderLines spreads orders over five years. A line starts with its row number, and its date with the month.
func (b Bikes) orderLines() func(io.Writer, *rand.Rand, int64) {
	const days = 5 * 365
	var order, line, customer int64
	var date string
	return func(w io.Writer, random *rand.Rand, row int64) {
		if line++; row == 1 || random.IntN(8) == 0 {
			order, line, customer = order+1, 1, 1+random.Int64N(b.Customers)
			date = time.Date(2011, time.January, 1+int(row*days/b.Lines), 0, 0, 0, 0, time.UTC).Format("1/2/2006")
		}
		fmt.Fprintf(w, "%d;%d;%d;%s;%d;%d;%d\n", row, order, line, date, customer, 1+random.Int64N(b.Models), 1+int(0.7*random.ExpFloat64()))
	}
}
