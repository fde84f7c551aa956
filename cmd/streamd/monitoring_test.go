package main

import (
	"encoding/json"
	"fmt"
	"maps"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"gopkg.in/yaml.v3"

	"streamd/internal/testenv"
)

const prometheusDir, dashboardFile = "../../deploy/prometheus", "../../deploy/grafana/streamd.json"

// expression is PromQL, with the text in which its result's labels are shown.
type expression struct{ promQL, caption string }

func alertExpressions(t *testing.T) map[string]expression {
	var file struct {
		Groups []struct {
			Rules []struct {
				Alert, Expr string
				Annotations struct{ Summary string }
			}
		}
	}
	text, err := os.ReadFile(filepath.Join(prometheusDir, "rules.yml"))
	must(t, err)
	must(t, yaml.Unmarshal(text, &file))
	alerts := map[string]expression{}
	for _, rule := range file.Groups[0].Rules {
		alerts[rule.Alert] = expression{rule.Expr, rule.Annotations.Summary}
	}
	return alerts
}

func dashboardExpressions(t *testing.T) (all []expression) {
	var dashboard struct {
		Templating struct{ List []struct{ Query string } }
		Panels     []struct {
			Targets []struct{ Expr, LegendFormat string }
		}
	}
	text, err := os.ReadFile(dashboardFile)
	must(t, err)
	must(t, json.Unmarshal(text, &dashboard))
	for _, variable := range dashboard.Templating.List {
		if parts := regexp.MustCompile(`^label_values\((.*), (\w+)\)$`).FindStringSubmatch(variable.Query); parts != nil {
			all = append(all, expression{parts[1], "{{" + parts[2] + "}}"})
		}
	}
	intervals := strings.NewReplacer("$__rate_interval", "1m", "$__range", "1h")
	for _, panel := range dashboard.Panels {
		for _, target := range panel.Targets {
			all = append(all, expression{intervals.Replace(target.Expr), target.LegendFormat})
		}
	}
	if len(all) < len(dashboard.Panels)/2 {
		t.Fatalf("%d panels have only %d expressions", len(dashboard.Panels), len(all))
	}
	return all
}

func TestPromtoolAcceptsTheRulesAndTheDashboard(t *testing.T) {
	promtool := testenv.Program(t, "promtool")
	asRules := "groups:\n- name: dashboard\n  rules:\n"
	for i, e := range dashboardExpressions(t) {
		asRules += fmt.Sprintf("  - {record: panel%d, expr: %q}\n", i, e.promQL)
	}
	panels, cases := filepath.Join(t.TempDir(), "panels.yml"), filepath.Join(prometheusDir, "rules_test.yml")
	must(t, os.WriteFile(panels, []byte(asRules), 0o666))
	for _, args := range [][]string{
		{"check", "config", filepath.Join(prometheusDir, "prometheus.yml")}, {"test", "rules", cases}, {"check", "rules", panels},
	} {
		if output, err := exec.Command(promtool, args...).CombinedOutput(); err != nil {
			t.Errorf("promtool %v: %v\n%s", args, err, output)
		}
	}
	text, err := os.ReadFile(cases)
	must(t, err)
	for alert := range alertExpressions(t) {
		if !strings.Contains(string(text), "alertname: "+alert+"\n") {
			t.Errorf("%s has no case in %s", alert, cases)
		}
	}
}

// scrapedLabels gives the labels of each metric that a live, a scheduled, a checked and a waiting pipeline show.
func scrapedLabels(t *testing.T) map[string][]string {
	_, _, address := troubledDaemon(t)
	_, exposition := get(t, "http://"+address+"/metrics")
	const checked = "sources: {n: {path: n.csv}}\nqueries: {q: {sql: FROM n, expect: {positive: n > 0}}}\nsinks: {q: {path: out}}\n"
	// A port that has just been given up stands for a server that is away.
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	must(t, listener.Close())
	away := "sources: {n: {path: n.csv}}\nsinks: {n: {type: mysql, url: 'mysql://u@" + listener.Addr().String() + "/d'}}\n"
	for pipeline, awaited := range map[string]string{checked: "expectation_hit_rows", checked + "schedule: '@daily'": "schedule_runs_total", away: "storage_up"} {
		f := taxiFolder{t, t.TempDir()}
		f.write("pipeline.yaml", pipeline)
		f.write("n.csv", "n\n1\n")
		daemon := f.daemon()
		address := daemon.await(t, `url=http://(\S+)/metrics`)
		eventually(t, daemon, func() bool {
			_, body := get(t, "http://"+address+"/metrics")
			exposition += body
			return strings.Contains(body, awaited)
		})
	}
	labels := map[string][]string{"up": {"instance", "job"}}
	for _, sample := range regexp.MustCompile(`(?m)^(\w+)(\{.*\})? \S+$`).FindAllStringSubmatch(exposition, -1) {
		labels[sample[1]] = append(groups(`(\w+)="`, sample[2]), labels["up"]...)
	}
	return labels
}

// groups gives the first group of each match.
func groups(pattern, text string) (found []string) {
	for _, match := range regexp.MustCompile(pattern).FindAllStringSubmatch(text, -1) {
		found = append(found, match[1])
	}
	return found
}

func TestTheRulesAndTheDashboardNameRealMetrics(t *testing.T) {
	scraped := scrapedLabels(t)
	const grouping = `\b(?:by|on) \(([^)]*)\)`
	notMetrics := regexp.MustCompile(grouping + `|\{[^}]*\}|\[[^]]*\]|\w+\(|\b(?:sum|max|and|or|unless)\b`)
	for _, e := range slices.AppendSeq(dashboardExpressions(t), maps.Values(alertExpressions(t))) {
		var known []string
		for _, metric := range groups(`\b([a-z]\w*)`, notMetrics.ReplaceAllString(e.promQL, " ")) {
			if scraped[metric] == nil {
				t.Errorf("no daemon has the metric %s of %s", metric, e.promQL)
			}
			known = append(known, scraped[metric]...)
		}
		grouped := groups(`(\w+)`, strings.Join(groups(grouping, e.promQL), ","))
		for _, label := range slices.Concat(grouped, groups(`(\w+)=~?"`, e.promQL), groups(`\{\{(?: \$labels\.)?(\w+)`, e.caption)) {
			if !slices.Contains(known, label) {
				t.Errorf("no metric of %s has the label %s", e.promQL, label)
			}
		}
	}
}
