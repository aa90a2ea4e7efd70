x-shared:
  - &seconds {type: number, minimum: 0, description: "a time in seconds, 0 or more"}

properties:
  download:
    type: object
    properties:
      enabled: {type: boolean}
      deposit_surveys: {enum: [every_year, any]}
      attempts: {type: integer, minimum: 1, description: "a whole number, 1 or more"}
      first_wait: *seconds
      longest_wait: *seconds
      timeout: {type: number, exclusiveMinimum: 0, description: a time in seconds above 0}
