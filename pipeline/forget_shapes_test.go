package pipeline

import (
	"cmp"
	"fmt"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"streamd/internal/erasure"
)

// shape is a query whose output, after an erasure, is held to that of a twin that never had the person.
type shape struct {
	name, sql, sink string
	// loose says that only the marker is looked for: the twin differs in totals, or in how values are hashed.
	loose, looseIfHashed bool
}

const hourly = "TUMBLE(orders, at, INTERVAL '1' HOUR)"

var shapes = []shape{
	{name: "copy_parquet", sql: "SELECT * FROM orders", sink: "format: parquet"},
	{name: "copy_csv", sql: "SELECT * FROM orders", sink: "format: csv, guard_formulas: true"},
	{name: "by_partition", sql: "SELECT id, name, city FROM people", sink: "format: parquet, partition_by: [name]"},
	{name: "by_id_partition", sql: "SELECT * FROM orders", sink: "format: csv, partition_by: [buyer]"},
	{name: "kept_snapshot", sql: "SELECT buyer, note FROM orders", sink: "format: parquet, mode: snapshot"},
	{name: "derived", sql: "SELECT id, upper(name) AS loud, name || ' of ' || city AS title FROM people", looseIfHashed: true},
	{name: "derived_no_id", sql: "SELECT upper(name) AS loud, city FROM people"},
	{name: "names_on_orders", sql: "SELECT n, name FROM orders JOIN people ON id = buyer"},
	{name: "left_join", sql: "SELECT n, buyer, name, note FROM orders LEFT JOIN people ON id = buyer"},
	{name: "full_join", sql: "SELECT n, id, buyer, name FROM orders FULL JOIN people ON id = buyer"},
	{name: "borrowed", sql: "SELECT s.city, id, name FROM (VALUES ('Oslo'), ('Nowhere'), ('Hut')) s (city) LEFT JOIN people USING (city)"},
	{name: "referrals", sql: "SELECT a.id, a.name, b.name AS sponsor FROM people a LEFT JOIN people b ON a.sponsor = b.p"},
	{name: "anti_join", sql: "SELECT id, name FROM people WHERE id NOT IN (SELECT buyer FROM orders WHERE amount > 90)"},
	{name: "semi_join", sql: "SELECT id, name FROM people WHERE id IN (SELECT buyer FROM orders WHERE amount > 50)"},
	{name: "near_orders", sql: "SELECT a.n, a.buyer, b.n AS m, b.note FROM orders a JOIN orders b ON a.buyer = b.buyer AND b.at BETWEEN a.at AND a.at + INTERVAL 30 MINUTE"},
	{name: "by_id", sql: "SELECT buyer, count(*) AS n, sum(amount) AS total, count(DISTINCT note) AS notes FROM orders GROUP BY buyer"},
	{name: "by_id_kept", sql: "SELECT buyer, max(note) AS note FROM orders GROUP BY buyer", looseIfHashed: true},
	{name: "by_name", sql: "SELECT name, count(*) AS n FROM people GROUP BY name"},
	{name: "by_note", sql: "SELECT note, count(*) AS n, sum(amount) AS total FROM orders GROUP BY note"},
	{name: "by_name_joined", sql: "SELECT name, sum(amount) AS total FROM orders JOIN people ON id = buyer GROUP BY name"},
	{name: "greatest", sql: "SELECT city, max(name) AS name, arg_max(id, p) AS last_id, count(*) AS n FROM people GROUP BY city"},
	{name: "listed", sql: "SELECT amount % 3 AS k, string_agg(note, '/' ORDER BY n) AS notes FROM orders GROUP BY k"},
	{name: "distinct_names", sql: "SELECT DISTINCT name FROM people"},
	{name: "distinct_buyers", sql: "SELECT amount % 2 AS k, count(DISTINCT buyer) AS buyers FROM orders GROUP BY k", loose: true},
	{name: "history", sql: "SELECT buyer, count(*) AS n FROM orders GROUP BY buyer", sink: "format: csv, mode: changelog", loose: true},
	{name: "name_history", sql: "SELECT name, count(*) AS n FROM people GROUP BY name", sink: "format: json, mode: changelog", loose: true},
	{name: "windows", sql: "SELECT buyer, window_start, sum(amount) AS total FROM " + hourly + " GROUP BY ALL"},
	{name: "window_notes", sql: "SELECT window_start, max(note) AS note, count(*) AS n FROM " + hourly + " GROUP BY ALL", loose: true},
	{name: "trend", sql: "SELECT buyer, window_start, lag(total) OVER (PARTITION BY buyer ORDER BY window_start) AS before FROM windows"},
	{name: "last_note", sql: "SELECT window_start, lag(note) OVER (ORDER BY window_start) AS before FROM window_notes", loose: true},
	{name: "visits", sql: "SELECT buyer, window_start, count(*) AS n, count(DISTINCT note) AS notes FROM " +
		"TABLE(SESSION(TABLE orders PARTITION BY buyer, DESCRIPTOR(at), INTERVAL '25' MINUTE)) GROUP BY buyer, window_start, window_end"},
	{name: "latest", sql: "SELECT buyer, n, note FROM orders QUALIFY row_number() OVER (PARTITION BY buyer ORDER BY n DESC) = 1"},
	{name: "earliest", sql: "SELECT DISTINCT ON (buyer) buyer FROM orders"},
	{name: "top_orders", sql: "SELECT n, buyer, amount FROM orders ORDER BY amount DESC, n LIMIT 3"},
	{name: "top_buyers", sql: "SELECT buyer, total FROM by_id ORDER BY total DESC, n LIMIT 2"},
	{name: "both_sides", sql: "SELECT who, count(*) AS n FROM (SELECT id AS who FROM people UNION ALL SELECT buyer FROM orders) GROUP BY who"},
	{name: "both_ranked", sql: "SELECT * FROM (SELECT buyer, total AS v FROM by_id UNION ALL SELECT buyer, amount FROM orders) ORDER BY v DESC LIMIT 4"},
}

// onlyEdited are the shapes whose bounded output differs from the twin's until the next run: a top-N is
// not filled up, the total of a shared name stays, and so does a row that only borrowed the person.
var onlyEdited = []string{"top_orders", "top_buyers", "both_ranked", "by_name", "by_note", "by_name_joined", "distinct_names", "borrowed"}

func shapesPipeline(peopleMode string) string {
	var queries, sinks strings.Builder
	for _, s := range shapes {
		fmt.Fprintf(&queries, "  %s: %q\n", s.name, s.sql)
		fmt.Fprintf(&sinks, "  %s: {path: out/%[1]s, %s}\n", s.name, cmp.Or(s.sink, "format: json"))
	}
	return fmt.Sprintf(`sources:
  people:
    path: in/people
    mode: %s
    columns: {p: integer, id: varchar, name: varchar, city: varchar, sponsor: integer}
    subject: id
    personal: [name]
  orders:
    path: in/orders
    columns: {n: integer, buyer: varchar, amount: integer, note: varchar, at: timestamp}
    event_time: at
    subject: buyer
    personal: [note]
queries:
%s  revenue: SELECT sum(amount) AS total FROM orders
sinks:
%s  revenue: {path: out/revenue, format: json}
`, peopleMode, &queries, &sinks)
}

// drop writes the nth files of both sources. Unless withPerson is set, it leaves out the person's lines.
func (s *shop) drop(n int, withPerson bool) {
	random := rand.New(rand.NewPCG(7, uint64(n)))
	// One id is the start of the person's, and two people share a name.
	ids := []string{markedID, "id-zq", "b", "c", "d", "nobody"}
	people := [][]string{
		{"1," + markedID + ",Zz zqmark,Oslo,2", "2,id-zq,Ann,Oslo,1", "3,b,Bob,Rome,1", "9," + markedID + ",Bob,Hut,3"},
		{"4,c,Bob,Rome,3", "oops," + markedID + ",zqmark,Oslo,1", "oops,c,Cy,Rome,1"},
		{"5,d,Dee,Oslo,1", "6," + markedID + ",Later zqmark,Hut,2"},
	}[n]
	var orders []string
	for i := range 24 {
		buyer, amount, note := ids[i%len(ids)], 1+random.IntN(99), []string{"gift", "=sum", `"a, ""b"""`}[random.IntN(3)]
		if buyer == markedID && i > 0 {
			amount, note = 100+n*24+i, fmt.Sprintf("zz zqmark %d", i%4)
		}
		at := time.Date(2024, 1, 1, 2*n, 5*i-5*(i%len(ids))+i%len(ids), 0, 0, time.UTC)
		orders = append(orders, fmt.Sprintf("%d,%s,%d,%s,%s", n*100+i, buyer, amount, note, at.Format(time.DateTime)))
	}
	orders = append(orders, "x,"+markedID+",1,zqmark,2024-01-01 00:00:00", fmt.Sprintf("%d,%s,1,zqmark,", 90+n, markedID))
	for source, lines := range map[string][]string{
		"people": slices.Insert(people, 0, "p,id,name,city,sponsor"), "orders": slices.Insert(orders, 0, "n,buyer,amount,note,at"),
	} {
		if !withPerson {
			lines = slices.DeleteFunc(lines, marked)
		}
		s.write(fmt.Sprintf("in/%s/%d.csv", source, n), strings.Join(lines, "\n")+"\n")
	}
}

func TestErasureOfEveryShape(t *testing.T) {
	for _, c := range []struct {
		people string
		mode   Mode
		hashed bool
	}{{"append", CatchUp, false}, {"append", CatchUp, true}, {"replace", CatchUp, false}, {"replace", CatchUp, true}, {"append", Once, false}, {"append", Once, true}} {
		t.Run(fmt.Sprintf("%s/once=%v/hashed=%v", c.people, c.mode == Once, c.hashed), func(t *testing.T) {
			t.Parallel()
			s, twin := newShop(t, shapesPipeline(c.people)), newShop(t, shapesPipeline(c.people))
			if c.hashed {
				twin.suppress(true)
			}
			step := func(drop int, mode Mode) {
				s.drop(drop, true)
				twin.drop(drop, c.hashed)
				s.run(mode)
				twin.run(mode)
			}
			compare := func(when string, refilled bool) {
				s.expectNoTrace(when)
				for _, shape := range shapes {
					short := !refilled && slices.Contains(onlyEdited, shape.name)
					if output := "out/" + shape.name; !short && !shape.loose && (!shape.looseIfHashed || !c.hashed) {
						s.expect(when+", "+shape.name, s.rows(output), twin.rows(output))
					}
				}
			}
			step(0, c.mode)
			step(1, c.mode)
			revenue := s.rows("out/revenue")
			if len(s.traces()) < len(shapes)/2 {
				t.Fatalf("before the erasure, the marker is only in %v", s.traces())
			}
			s.forget(erasure.Request{Hashed: c.hashed})
			compare("after the erasure", c.mode != Once)
			s.expect("an anonymous total", s.rows("out/revenue"), revenue)
			for _, part := range s.forget(erasure.Request{Hashed: c.hashed}).Parts {
				if part.Dropped+part.Changed > 0 {
					t.Errorf("a second erasure changed %+v", part)
				}
			}
			if c.mode == Once {
				step(2, Once)
				compare("after another run", true)
				return
			}
			step(2, Drain)
			compare("after a restart", true)
			if c.hashed {
				s.forget(erasure.Request{})
			}
			s.must(os.RemoveAll(s.path("out")))
			options := s.options(Once)
			options.Reset = true
			s.must(s.load().Run(t.Context(), options))
			s.expectNoTrace("after a reset")
		})
	}
}
