package mongo

import (
	"bytes"
	"context"
	"strconv"

	"go.mongodb.org/mongo-driver/v2/bson"
	"go.mongodb.org/mongo-driver/v2/x/bsonx/bsoncore"
)

const (
	// bulkFrom records make a bulk, which only an import or a sync has.
	bulkFrom = 2500
	// A command is sent once it has commandBytes, well below MongoDB's 16 MiB. A member takes about 500.
	commandBytes = 2 << 20
)

// insertBulk is insert at a fraction of the garbage: InsertMany makes an encoder for each document, and decodes it
// again for its id. The driver does not retry a plain command on a failover, so the next run completes the work.
func (c collection[T]) insertBulk(ctx context.Context, records ...T) (skipped []int, _ error) {
	room := make([]byte, 0, commandBytes+64<<10)
	for done := 0; done < len(records); {
		documents, count, err := c.encodeSome(room, records[done:])
		if err != nil {
			return nil, err
		}
		taken, err := duplicates(c.Database().RunCommand(ctx, both(
			is("insert", c.Name()), is("ordered", false), is("writeConcern", both(is("w", "majority"), is("j", true))),
			is("documents", bson.RawValue{Type: bson.TypeArray, Value: documents}),
		)).Err())
		if err != nil {
			return nil, err
		}
		for _, i := range taken {
			skipped = append(skipped, done+i)
		}
		done += count
	}
	return skipped, nil
}

// encodeSome writes a BSON array into room, of as many records as fill one command.
func (c collection[T]) encodeSome(room []byte, records []T) (array []byte, count int, err error) {
	var doc document[T]
	var encoded bytes.Buffer
	encoder := bson.NewEncoder(bson.NewDocumentWriter(&encoded))
	encoder.UseJSONStructTags()
	encoder.NilSliceAsEmpty()
	start, array := bsoncore.AppendArrayStart(room)
	for ; count < len(records) && len(array) < commandBytes; count++ {
		encoded.Reset()
		doc = c.wrap(records[count])
		if err := encoder.Encode(&doc); err != nil {
			return nil, 0, err
		}
		array = bsoncore.AppendDocumentElement(array, strconv.Itoa(count), encoded.Bytes())
	}
	array, err = bsoncore.AppendArrayEnd(array, start)
	return array, count, err
}
