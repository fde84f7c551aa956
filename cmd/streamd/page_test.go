package main

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"

	"streamd/internal/testenv"
)

const shopPipeline = `
name: shop
sources:
  sales:
    path: drops
    columns: {sold: timestamp, item: varchar, state: varchar, id: bigint, price: "decimal(24,2)"}
    event_time: sold
    watermark: 0s
queries:
  hourly: SELECT window_start, count(*) AS n FROM TUMBLE(sales, sold, INTERVAL '1' HOUR) GROUP BY ALL
sinks:
  sales: {path: out/sales}
  hourly: {path: out/hourly}
charts:
  items:
    title: <b>Items</b>
    type: bar
    horizontal: true
    wide: true
    filters: {item: SELECT DISTINCT item FROM sales ORDER BY item}
    sql: SELECT item, count(*) AS n FROM sales WHERE $item IS NULL OR item = $item GROUP BY ALL ORDER BY item
    x: item
    y: n
  hourly: {type: line, from: hourly, x: window_start, y: n, marks: {from: hourly, label: <i>Peak</i>}}
  states: {type: us_map, sql: "SELECT state, count(*) AS n FROM sales GROUP BY ALL", state: state, value: n}
  broken: {type: bar, from: sales, x: iten, y: id}
`

const (
	hostile       = `<script>window.ran=1</script>`
	hostileFilter = `x' OR '1'='1 <img src=x onerror=window.ran=1>`
	pagePassword  = "a long enough password"
)

type salesFolder struct {
	*testing.T
	dir   string
	drops int
}

func newSalesFolder(t *testing.T) *salesFolder {
	s := &salesFolder{T: t, dir: t.TempDir()}
	must(t, os.WriteFile(filepath.Join(s.dir, "pipeline.yaml"), []byte(shopPipeline), 0o666))
	must(t, os.Mkdir(filepath.Join(s.dir, "drops"), 0o777))
	return s
}

func (s *salesFolder) drop(rows ...string) {
	s.drops++
	staged, text := filepath.Join(s.dir, "staged"), "sold,item,state,id,price\n"+strings.Join(rows, "\n")+"\n"
	must(s.T, os.WriteFile(staged, []byte(text), 0o666))
	must(s.T, os.Rename(staged, filepath.Join(s.dir, "drops", fmt.Sprintf("%d.csv", s.drops))))
}

func TestPageFollowsARun(t *testing.T) {
	testenv.Program(t, "chromium")
	s := newSalesFolder(t)
	add := exec.Command("streamd", "user", "add", "ada", "-p", s.dir)
	add.Stdin = strings.NewReader(pagePassword + "\n")
	must(t, add.Run())
	daemon := start(t, "streamd", "run", s.dir, "--listen", "127.0.0.1:0")
	b := openTab(t, daemon.await(t, `(http://127.0.0.1:\d+/)metrics`))

	b.enter("#username", "ada")
	b.enter("#password", "not the password\r")
	b.shows(".notice.bad", "password")
	b.enter("#password", pagePassword+"\r")
	b.shows("[data-chart=items]", "No rows yet")
	b.shows("[data-chart=broken] .failure", `no column "iten"`)

	watchCharts(b, s)
	browseTables(b)
	useConsole(b)

	b.click(`nav a[href="#/pipeline"]`)
	b.shows(".tile", "Watermark12:30:002024-03-10, of sales")
	b.shows(".node", "Tumble › Aggregate")
	b.click(".node.source")
	b.shows(".details dd", "64|")
	b.gives("window.ran", "undefined")

	streamd(t, "user", "revoke", "ada", "-p", s.dir)
	b.shows(".login .notice", "Sign in again")
}

func watchCharts(b *tab, s *salesFolder) {
	const labels = "[data-chart=items] svg text"
	s.drop("2024-03-10 09:30:00," + hostile + ",CA,9007199254740993,1234567890123456789012.10")
	b.shows(labels, hostile)
	b.shows("[data-chart=items] h2", "<b>Items</b>")
	b.eval("window.drawn = document.querySelector('[data-chart=items] svg')")

	rows := []string{"2024-03-10 12:30:00," + hostileFilter + ",Italy,0,1.00", "noon,broken,CA,1,1.00"}
	for id := range 60 {
		rows = append(rows, fmt.Sprintf("2024-03-10 10:30:00,tea,NY,%d,2.50", id+1))
	}
	s.drop(rows...)
	b.shows(labels, "tea")
	b.gives("window.drawn.isConnected", "true")
	b.shows("[data-chart=states] footer", "Not on the map: Italy 1")
	b.shows("[data-chart=hourly] svg text", "<i>Peak</i>")
	b.shows("[data-chart=hourly] svg text", "09:00|")
	s.drop("2024-03-10 09:45:00,tardy,TX,61,3.00")
	b.shows(labels, "tardy")

	b.shows("select[name=item] option", hostileFilter)
	b.eval("(e => (e.value = %q, e.dispatchEvent(new Event('change'))))(document.querySelector('select[name=item]'))", hostileFilter)
	b.gives(textsOf(labels)+".includes('tea')", "false")
	b.do(chromedp.MouseEvent("mouseMoved", 900, 300))
	b.shows(".tooltip strong", hostileFilter)
	b.click("[data-chart=items] header button")
	b.gives(textsOf("[data-chart=items] td"), hostileFilter+"|1")
}

func browseTables(b *tab) {
	b.click(`nav a[href="#/tables"]`)
	b.shows(".pager span", "1–50 of 63")
	b.click("[data-focus=sort-3]")
	b.shows("th[aria-sort=ascending]", "id")
	b.click(`[aria-label="Next page"]`)
	b.shows(".pager span", "51–63 of 63")
	b.gives(textsOf("tbody tr:last-child td"), "2024-03-10 09:30:00|"+hostile+"|CA|9007199254740993|1234567890123456789012.10")

	b.click(`nav a[href="#/strays"]`)
	b.shows("td", "tardy")
	b.click(`a[href="#/strays/sales_rejected"]`)
	b.shows("td:nth-child(3)", "noon,broken")
	b.shows("td:nth-child(4)", "sold")
}

func useConsole(b *tab) {
	b.click(`nav a[href="#/sql"]`)
	b.shows("summary", "sales")
	b.enter("#sql", "SELECT prize FROM sales")
	b.click("#run")
	b.shows(".failure", `"price"`)
	b.enter("#sql", `SELECT item AS "<u>", id FROM sales WHERE state = 'CA'`)
	b.click("#run")
	b.gives(textsOf("#result .name, #result td"), "<u>|id|"+hostile+"|9007199254740993")
	b.click("#download")
	eventually(b.T, &process{}, func() bool {
		saved, _ := filepath.Glob(filepath.Join(b.downloads, "query_*.csv"))
		if len(saved) == 0 {
			return false
		}
		text, _ := os.ReadFile(saved[0])
		return strings.Contains(string(text), hostile+",9007199254740993")
	})
}

func TestPageOfAPipelineThatIsNotRunning(t *testing.T) {
	testenv.Program(t, "chromium")
	s := newSalesFolder(t)
	s.drop("2024-03-10 09:30:00,tea,CA,1,2.50")
	streamd(t, "run", s.dir, "--once")
	server := start(t, "streamd", "serve", s.dir, "--listen", "127.0.0.1:0")
	b := openTab(t, server.await(t, `http://\S+/#token=\S+`))

	b.shows("[data-chart=items] svg text", "tea")
	b.gives("location.href.includes('token')", "false")
	b.click(`nav a[href="#/strays"]`)
	b.shows("main", "No late or rejected rows")
	b.click(`nav a[href="#/pipeline"]`)
	b.shows(".brand", "Not running")
	b.shows(".node", "Tumble › Aggregate")

	server.stop(os.Interrupt)
	b.shows(".banner", "connection to the server is lost")
	b.shows(".node", "hourly")
	b.click("#sign-out")
	b.shows(".login .notice", "not revoked")
}
