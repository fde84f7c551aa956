package parquet

import (
	"io"

	"streamd/sources/internal/format"
)

// fetched is a row group of a remote file, with the view that holds its requested columns.
type fetched struct {
	group *rowGroup
	data  io.ReaderAt
}

// dataOf gives what to read the scan's first group from. Of a remote file it asks for the needed
// chunks at once, and for those of the next group too, so that they arrive while this one is decoded.
func (s *scan) dataOf(group *rowGroup) io.ReaderAt {
	remote, ok := s.file.Data.(format.Prefetcher)
	if !ok {
		return s.file.Data
	}
	if s.current.group != group {
		if s.current, s.coming = s.coming, (fetched{}); s.current.group != group {
			s.current = s.fetch(remote, group)
		}
		if len(s.groups) > 1 && s.left > group.rows-s.next {
			s.coming = s.fetch(remote, s.groups[1])
		}
	}
	return s.current.data
}

func (s *scan) fetch(remote format.Prefetcher, group *rowGroup) fetched {
	var spans []format.Span
	for _, field := range s.reader.request.Columns {
		if b := &s.bindings[field]; b.leaf != nil {
			spans = append(spans, format.Span{Offset: group.chunks[b.index].offset, Size: group.chunks[b.index].size})
		}
	}
	return fetched{group, remote.Prefetch(spans)}
}
