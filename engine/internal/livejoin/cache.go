package livejoin

import (
	"sync"

	"streamd/internal/memory"
)

// cache keeps the entries of the pages that are being read, by page number, while memory allows.
type cache struct {
	budget *memory.Budget
	mu     sync.Mutex
	pages  map[int64]cached
	size   int64
}

type cached struct {
	entries *block
	// unread counts the writes since the page was last read.
	unread int
}

func (c *cache) read(number int64) *block {
	c.mu.Lock()
	defer c.mu.Unlock()
	page := c.pages[number]
	if page.unread > 0 {
		c.pages[number] = cached{entries: page.entries}
	}
	return page.entries
}

// take removes a page that is about to be written. It also tells whether to put it back.
func (c *cache) take(number int64) (page cached, wanted bool) {
	const mostUnread = 3
	c.mu.Lock()
	defer c.mu.Unlock()
	page = c.pages[number]
	c.remove(number)
	page.unread++
	return page, page.entries != nil && page.unread <= mostUnread
}

func (c *cache) put(number int64, page cached) {
	c.mu.Lock()
	c.remove(number)
	c.pages[number] = page
	c.count(page.entries.memory())
	c.mu.Unlock()
	c.trim()
}

// trim drops pages at random while memory is short. A small cache is kept, since dropping it
// would not help whoever has filled the budget.
func (c *cache) trim() {
	c.dropWhile(func() bool { return c.budget.Crowded() && c.size > c.budget.Limit()/32 })
}

func (c *cache) clear() { c.dropWhile(func() bool { return true }) }

func (c *cache) dropWhile(tooLarge func() bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	for number := range c.pages {
		if !tooLarge() {
			return
		}
		c.remove(number)
	}
}

func (c *cache) remove(number int64) {
	if page, ok := c.pages[number]; ok {
		c.count(-page.entries.memory())
		delete(c.pages, number)
	}
}

func (c *cache) count(bytes int64) {
	c.size += bytes
	c.budget.Add(bytes)
}
