x-shared:
  - &seconds {type: number, minimum: 0, description: "a time in seconds, 0 or more"}

properties:
  download:
    type: object
    properties:
      enabled: {type: [boolean, string], enum: [true, false, pinned], description: "true, false or pinned"}
      fall_back_on_pinned: {type: boolean, default: false}
      archive: {type: string, default: "", description: the path of a CSV file}
      deposit_surveys: {enum: [every_year, any]}
      attempts: {type: integer, minimum: 1, description: "a whole number, 1 or more"}
      first_wait: *seconds
      longest_wait: *seconds
      timeout: {type: number, exclusiveMinimum: 0, description: a time in seconds above 0}
