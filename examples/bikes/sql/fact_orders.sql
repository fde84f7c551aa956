-- One row for each order line, even if its customer or bike is unknown.
SELECT OrderID, OrderDate, CustomerID, FirstName, LastName, EmailAddress,
       BikeID, model, category1, category2, frame, price, quantity
FROM orders
LEFT JOIN customers_lookup USING (CustomerID)
LEFT JOIN bikes_lookup USING (BikeID)
