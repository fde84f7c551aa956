package main

import (
	"context"
	"fmt"
	"net/url"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/chromedp/cdproto/browser"
	"github.com/chromedp/cdproto/network"
	"github.com/chromedp/chromedp"

	"streamd/internal/testenv"
)

// tab is a page in headless Chromium. At the test's end it must have logged no error, other than for
// a request that the server refused, and have asked for nothing from another host.
type tab struct {
	*testing.T
	ctx       context.Context
	downloads string

	mu     sync.Mutex
	faults []string
}

func openTab(t *testing.T, address string) *tab {
	// chromedp adds --no-sandbox for root alone. The zone is one in which a shifted time would show.
	options := append(chromedp.DefaultExecAllocatorOptions[:], chromedp.ExecPath(testenv.Program(t, "chromium")),
		chromedp.Flag("disable-component-update", true), chromedp.Flag("disable-quic", true), chromedp.DisableGPU,
		chromedp.WindowSize(1280, 900), chromedp.Env("TZ=Asia/Kolkata"), chromedp.WSURLReadTimeout(time.Minute))
	b := &tab{T: t, downloads: t.TempDir()}
	ctx, giveUp := context.WithTimeout(context.Background(), 4*time.Minute)
	ctx, quit := chromedp.NewExecAllocator(ctx, options...)
	b.ctx, _ = chromedp.NewContext(ctx)
	var listening sync.WaitGroup
	t.Cleanup(func() {
		quit()
		giveUp()
		listening.Wait()
		for _, fault := range b.faults {
			t.Error(fault)
		}
	})
	b.do()
	own, err := url.Parse(address)
	must(t, err)
	must(t, chromedp.Listen(b.ctx, func(event any) {
		sent, ok := event.(*network.EventRequestWillBeSent)
		if ok && !strings.HasPrefix(strings.TrimPrefix(sent.Request.URL, "blob:"), "http://"+own.Host+"/") {
			b.note("the page asked for " + sent.Request.URL)
		}
	}))
	messages := chromedp.Console(b.ctx)
	listening.Go(func() {
		for m, err := range messages {
			grave := []chromedp.ConsoleType{chromedp.ConsoleWarning, chromedp.ConsoleError, chromedp.ConsoleException}
			if err != nil || !slices.Contains(grave, m.Type) {
				continue
			}
			// Tests have requests refused and stop the server, so only a static file that it lacks is a fault.
			if m.Source != "network" || strings.Contains(m.URL, "/static/") && !strings.Contains(fmt.Sprint(m), "ERR_CONNECTION") {
				b.note(fmt.Sprintf("the console has %s (%s:%d)", m, m.URL, m.Line+1))
			}
		}
	})
	_, err = chromedp.CallBrowser(b.ctx, browser.SetDownloadBehavior,
		browser.SetDownloadBehaviorParams{Behavior: browser.SetDownloadBehaviorBehaviorAllow, DownloadPath: b.downloads})
	must(t, err)
	b.do(chromedp.Navigate(address))
	return b
}

func (b *tab) note(fault string) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.faults = append(b.faults, fault)
}

func (b *tab) do(steps ...chromedp.Action[chromedp.Void]) {
	b.Helper()
	must(b.T, chromedp.Do(b.ctx, steps...))
}

// eval gives the value of a script as text.
func (b *tab) eval(script string, args ...any) string {
	b.Helper()
	text, err := chromedp.Run(b.ctx, chromedp.Evaluate[string]("(async () => String(await ("+fmt.Sprintf(script, args...)+")))()", chromedp.EvalAwaitPromise))
	must(b.T, err)
	return text
}

func (b *tab) until(want string, matches func(got, want string) bool, script string) {
	b.Helper()
	for deadline := time.Now().Add(time.Minute); ; time.Sleep(50 * time.Millisecond) {
		got := b.eval("%s", script)
		if matches(got, want) {
			return
		}
		if time.Now().After(deadline) {
			b.Fatalf("%s\ngives %q, want %q; the page says:\n%s", script, got, want, b.eval("document.body.innerText"))
		}
	}
}

// gives waits for a script to have a value.
func (b *tab) gives(script, want string) {
	b.Helper()
	b.until(want, func(got, want string) bool { return got == want }, script)
}

func textsOf(selector string) string {
	return fmt.Sprintf("[...document.querySelectorAll(%q)].map(e => e.textContent).join('|')", selector)
}

// shows waits for the texts of the elements that match, joined by |, to hold want.
func (b *tab) shows(selector, want string) {
	b.Helper()
	b.until(want, strings.Contains, textsOf(selector))
}

func (b *tab) click(selector string) {
	b.Helper()
	b.gives(fmt.Sprintf("(e => (e?.click(), e !== null))(document.querySelector(%q))", selector), "true")
}

func (b *tab) enter(selector, text string) {
	b.Helper()
	b.do(chromedp.WaitVisible(chromedp.CSS(selector)))
	b.eval("document.querySelector(%q).value = ''", selector)
	b.do(chromedp.SendKeys(chromedp.CSS(selector), text))
}
