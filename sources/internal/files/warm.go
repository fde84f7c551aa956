package files

import (
	"streamd/sources/internal/fetch"
	"streamd/sources/internal/format"
)

// ahead fetches remote files before their turn, so that many small ones cost few waits. It does
// nothing for local files.
type ahead struct {
	table *table
	count int
	// file gives file i, with how far it has been read before. One without a name is passed over.
	file func(i int) (file listed, from int64)
	// wanted is how much of a text file is to be read first.
	wanted int64
	// sizes holds what was asked for of each file from the current one up to next.
	sizes []int64
	next  int
}

func (t *table) ahead(files []listed, wanted int64) *ahead {
	return &ahead{table: t, count: len(files), wanted: wanted, file: func(i int) (listed, int64) { return files[i], 0 }}
}

// reach says that it is the turn of file i. Turns come in order.
func (a *ahead) reach(i int) {
	if a.table.remote == nil {
		return
	}
	a.sizes = a.sizes[len(a.sizes)-min(len(a.sizes), max(0, a.next-i)):]
	a.next = max(a.next, i)
	var total int64
	for _, size := range a.sizes {
		total += size
	}
	for ; a.next < min(a.count, i+fetch.InFlight) && total < fetch.CacheBytes/4; a.next++ {
		file, from := a.file(a.next)
		size := a.table.remote.warm(file, from, a.wanted)
		a.sizes, total = append(a.sizes, size), total+size
	}
}

// warm starts to fetch the part of a file that is read first, and gives its size.
func (r *remote) warm(file listed, from, wanted int64) int64 {
	// Up to this size, a Parquet file arrives sooner whole than as a footer and then some columns.
	const wholeParquet = 1 << 20
	if file.name == "" {
		return 0
	}
	info, err := r.info(file.name)
	if err != nil {
		return 0
	}
	to := min(from+wanted, info.Size)
	if file.kind == kindParquet && bareName(file.name) == file.name {
		if from, to = 0, info.Size; to > min(wanted, wholeParquet) {
			from = to - fetch.GlanceBytes
		}
	}
	r.cache.Warm(info, from, to)
	return max(to-from, min(info.Size, fetch.SmallBytes))
}

// sampling is ahead for a format that infers or estimates. Parquet looks at every file's footer,
// and the others at the start of some files.
func (t *table) sampling(files []listed) func(i int) {
	if t.remote == nil || len(files) == 0 {
		return func(int) {}
	}
	if files[0].kind == kindParquet {
		return t.ahead(files, fetch.GlanceBytes).reach
	}
	for _, i := range format.SampledFiles(len(files)) {
		t.remote.warm(files[i], 0, fetch.SmallBytes)
	}
	return func(int) {}
}
